const NAMED: Readonly<Record<string, string>> = { "\n": "\\n", "\r": "\\r", "\t": "\\t", '"': '\\"', "\\": "\\\\" };

const BYTES: readonly string[] = /* @__PURE__ */ Array.from({ length: 256 }, (_, byte) => {
  const character = String.fromCharCode(byte);
  return NAMED[character] ?? (byte >= 0x20 && byte < 0x7f ? character : `\\x${byte.toString(16).padStart(2, "0")}`);
});

/** Bytes, or text as UTF-8, in double quotes and as printable ASCII. Every byte can be told from the result. */
export function quote(data: Uint8Array | string): string {
  let quoted = '"';
  for (const byte of typeof data === "string" ? Buffer.from(data) : data) quoted += BYTES[byte];
  return `${quoted}"`;
}

/** Text that is safe on a terminal. Its further lines are indented, so that none can pass for an entry of its own. */
export function defuse(text: string): string {
  return text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (character) =>
    character === "\n" ? "\n    " : quote(character).slice(1, -1),
  );
}
