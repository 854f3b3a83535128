import { plainConstructor } from "../../base/short-lived.js";
import type { Input, Run } from "../../index.js";
import { COLON, CR, LF, SPACE } from "../ascii.js";
import { lineEndOf, type TextBlock } from "../text-block.js";
import { LAST_ID, type SseEvent } from "./sse-event.js";

/** The sizes of "data:", "event:" and "id:", which also tell them apart. */
const DATA = 5;
const EVENT = 6;
const ID = 3;
/** The shortest event is "data:" LF LF. */
const SHORTEST_EVENT = 7;

function ServerSentEvent(this: SseEvent, event: string, data: string, id: string, retry: number | undefined): void {
  this.event = event;
  this.data = data;
  this.id = id;
  this.retry = retry;
}

const PlainEvent = /* @__PURE__ */ plainConstructor(ServerSentEvent);

function usualName(view: DataView, at: number): number {
  const name = view.getInt32(at);
  if (name === 0x64617461) return view.getUint8(at + 4) === COLON ? DATA : 0;
  if (name === 0x6576656e) return view.getUint16(at + 4) === 0x743a ? EVENT : 0;
  return name >> 8 === 0x69643a ? ID : 0;
}

/** Whether the `size` bytes at two indexes are the same, given that their first four are. */
function repeats(view: DataView, earlier: number, at: number, size: number): boolean {
  for (let done = 4; done < size - 4; done += 4) {
    if (view.getInt32(earlier + done, true) !== view.getInt32(at + done, true)) return false;
  }
  return view.getInt32(earlier + size - 4, true) === view.getInt32(at + size - 4, true);
}

/**
 * The fast path, for events whose lines all end in LF, or all in CRLF. It stops at anything unusual, such as `retry`, an
 * unknown field or an event without data.
 */
export function addEvents(input: Input, run: Run<SseEvent>, block: TextBlock, id: string, retry?: number): void {
  const { bytes, start, limit } = input;
  const to = block.place(input, start, run.to);
  const text = block.decode(input, start, to);
  const view = new DataView(bytes.buffer, bytes.byteOffset, to);
  const { isMixed } = block;
  const mayHaveNul = isMixed || text.includes("\0");
  const lineEndSize = text.includes("\r") ? 2 : 1;
  // The last "event:" line, which most streams repeat: its value, index, size, and length in the text.
  let type = "";
  let typeAt = 0;
  let typeSize = 0;
  let typeLength = 0;
  let event = "";
  let data: string | undefined;
  let setsId = false;
  let eventStart = start;

  // A line starts at index `from` of the bytes, and at index `unit` of the text.
  for (let from = start, unit = 0; from + SHORTEST_EVENT <= to;) {
    const name = usualName(view, from);
    if (name === EVENT && typeSize > 0 && from + typeSize <= to && repeats(view, typeAt, from, typeSize)) {
      event = type;
      from += typeSize;
      unit += typeLength;
    } else {
      const lf = text.indexOf("\n", unit + name);
      const end = lf + 1 - lineEndSize;
      if (end < unit || (lineEndSize === 2 && text.indexOf("\r", unit) !== end)) return;
      const next = (isMixed ? lineEndOf(bytes, from, lf - unit) : from + lf - unit) + 1;
      if (name !== 0) {
        const value = text.slice(unit + name + (bytes[from + name] === SPACE ? 1 : 0), end);
        if (name === DATA) {
          data = data === undefined ? value : `${data}\n${value}`;
        } else if (name === EVENT) {
          event = type = value;
          typeAt = from;
          typeSize = next - from;
          typeLength = lf + 1 - unit;
        } else if (!mayHaveNul || !value.includes("\0")) {
          id = value;
          setsId = true;
        }
      } else if (bytes[from] !== COLON && (end > unit || event !== "" || setsId)) {
        return;
      }
      from = next;
      unit = lf + 1;
    }
    if (data === undefined || from + lineEndSize > to || bytes[from + lineEndSize - 1] !== LF) continue;
    if (from - eventStart > limit || (lineEndSize === 2 && bytes[from] !== CR)) return;
    if (setsId) input.remember(LAST_ID, id);
    unit += lineEndSize;
    eventStart = from += lineEndSize;
    run.add(new PlainEvent(event || "message", data, id, retry), from);
    event = "";
    data = undefined;
    setsId = false;
  }
}
