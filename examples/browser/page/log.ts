import { isHandleError } from "framehandle";
import type { DemoFormat } from "../protocol.js";
import { byId, element } from "./dom.js";

const MAX_ROWS = 200;
/** Of a long frame, this many bytes are shown from the start and from the end. */
const HEAD_BYTES = 36;
const TAIL_BYTES = 6;
const ESCAPES: Record<number, string> = { 0x00: "\\0", 0x09: "\\t", 0x0a: "\\n", 0x0d: "\\r" };

type ByteRole = "framing" | "payload" | "faulty";

const log = byId("log");

function byteCell(byte: number, role: ByteRole): HTMLElement {
  const glyph = ESCAPES[byte] ?? (byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : "·");
  const digits = byte.toString(16).padStart(2, "0");
  return element("span", `byte ${role}`, element("span", "hex", digits), element("span", "glyph", glyph));
}

function wire(bytes: Uint8Array, roleAt: (index: number) => ByteRole): HTMLElement {
  const cells = (from: number, to: number): HTMLElement[] =>
    Array.from(bytes.subarray(from, to), (byte, index) => byteCell(byte, roleAt(from + index)));
  const hidden = bytes.length - HEAD_BYTES - TAIL_BYTES;
  if (hidden <= TAIL_BYTES) return element("div", "wire", ...cells(0, bytes.length));
  const gap = element("span", "gap", `${hidden.toLocaleString("en")} more`);
  return element("div", "wire", ...cells(0, HEAD_BYTES), gap, ...cells(HEAD_BYTES + hidden, bytes.length));
}

function addRow(kind: string, ...children: (Node | string)[]): void {
  log.append(element("li", kind, ...children));
  if (log.childElementCount > MAX_ROWS) log.firstElementChild?.remove();
  log.scrollTop = log.scrollHeight;
}

/** On a narrow screen, the log may be out of sight of the control that was used. */
export function revealLog(): void {
  log.scrollIntoView({ block: "nearest", behavior: "smooth" });
}

export function logFrame(direction: "sent" | "received", format: DemoFormat, value: unknown, bytes: Uint8Array): void {
  const shown = JSON.stringify(value);
  const start = format.payloadStart(bytes);
  const end = start + new TextEncoder().encode(format.carries === "json" ? shown : (value as string)).length;
  addRow(
    direction,
    element("span", "kind", direction),
    element("div", "frame", element("code", "value", shown)),
    wire(bytes, (index) => (index >= start && index < end ? "payload" : "framing")),
  );
}

export function logError(error: Error, bytes: Uint8Array): void {
  const recoverable = isHandleError(error) && error.recoverable;
  addRow(
    recoverable ? "error recoverable" : "error",
    element("span", "kind", "error"),
    element(
      "div",
      "frame",
      element("code", "name", error.name),
      element("span", "badge", recoverable ? "recoverable" : "not recoverable"),
      element("p", "message", error.message),
    ),
    wire(bytes, () => "faulty"),
  );
}

export function logNote(text: string): void {
  addRow("note", text);
}

export function clearLog(): void {
  log.replaceChildren();
}
