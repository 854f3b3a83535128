import { type Codec, compose, int, json, lengthPrefixed, line, ndjson, netstring, within } from "framehandle";

const LETTERS = "abcdefghijklmnopqrstuvwxyz \u00e9\u20ac".repeat(4000);

/** What a client sends first. */
export const CONVERSATION_ID = int({ type: "u32be" });

/** The formats that take turns on each connection. */
const FORMATS: readonly Codec<unknown, string>[] = [
  line(),
  netstring({ encoding: "utf-8" }),
  lengthPrefixed({ prefix: "varint", encoding: "utf-8" }),
  json(),
  ndjson(),
  within(lengthPrefixed(), json()),
  compose(
    function* (take) {
      return yield* take("chunk", Number(yield* take("line")), { encoding: "utf-8" });
    },
    (text: string) => `${Buffer.byteLength(text)}\n${text}`,
  ),
];

export function formatOf(sequence: number): Codec<unknown, string> {
  return FORMATS[sequence % FORMATS.length];
}

/** The frame that belongs at one place of one conversation. Most are small, and a few pass the high-water mark. */
export function frameOf(conversation: number, sequence: number): string {
  const hash = Math.imul(conversation * 7919 + sequence, 0x9e3779b1) >>> 8;
  const length = hash % (hash % 199 === 0 ? 100_000 : 300);
  return `${conversation}.${sequence} ${LETTERS.slice(sequence % 29, (sequence % 29) + length)}`;
}
