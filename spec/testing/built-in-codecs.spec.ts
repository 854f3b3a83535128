import {
  chunk,
  compose,
  delimited,
  int,
  json,
  lengthPrefixed,
  line,
  map,
  message,
  ndjson,
  netstring,
  raw,
  regex,
  rest,
  struct,
  within,
} from "framehandle";
import { contentLength, packet, resp, sse } from "framehandle/protocols";
import { checkCodec } from "framehandle/testing";
import { bytes, hex } from "../support/bytes.js";

const texts = ["", "a", "é€😀"];
const payloads = [hex(""), hex("00"), hex("ff 0a 2c 3a")];
const documents = [null, 'a"\\', { a: [1, {}] }];

const reply = compose(
  function* (take) {
    return (yield* take("line")) === "OK" ? yield* take("netstring", { encoding: "utf-8" }) : null;
  },
  (value: string | null, put) => {
    put("line", value === null ? "NO" : "OK");
    if (value !== null) put("netstring", value);
  },
);

test.each<[string, () => Promise<void>]>([
  [
    "line",
    () =>
      checkCodec(line(), {
        values: texts,
        samples: [
          { wire: "\ufeffa\r\nb\rc\n", frames: ["a", "b\rc"] },
          { wire: hex("ff 0a 61 0a"), frames: ["a"], error: "BAD_FRAME" },
        ],
      }),
  ],
  [
    "line from a file",
    () =>
      checkCodec(line(), {
        values: texts,
        readOnly: true,
        samples: [
          { wire: "a\nb", frames: ["a", "b"] },
          { wire: hex("fffe 6100 0a00"), frames: ["a"] },
        ],
      }),
  ],
  [
    "line that is delivered unterminated",
    () => checkCodec(line({ unterminated: "deliver" }), { values: texts, framedBy: "end" }),
  ],
  [
    "line with ends that overlap",
    () => checkCodec(line({ eol: ["\r", "\r\n"] }), { values: texts, samples: ["a\r\nb\r"], framedBy: "end" }),
  ],
  [
    "line with a pattern",
    () => checkCodec(line({ eol: /;|\r?\n/ }), { samples: [{ wire: "é;b\r\n", frames: ["é", "b"] }] }),
  ],
  ["line in UTF-16", () => checkCodec(line({ encoding: "utf-16le" }), { values: [...texts, "\u0a00\u0100"] })],
  ["line in latin1", () => checkCodec(line({ encoding: "latin1" }), { values: ["", "\xff\x80"] })],
  ["delimited", () => checkCodec(delimited({ delimiter: "aab" }), { values: [...payloads, bytes("aba")] })],
  ["chunk", () => checkCodec(chunk({ size: 3 }), { values: [hex("000102"), bytes("€")] })],
  ["chunk of no bytes", () => checkCodec(chunk({ size: 0 }), { values: [hex("")] })],
  ["netstring", () => checkCodec(netstring(), { values: payloads, samples: [{ wire: "01:a,", error: "BAD_FRAME" }] })],
  ["length-prefixed", () => checkCodec(lengthPrefixed(), { values: payloads })],
  [
    "length-prefixed by a varint",
    () => checkCodec(lengthPrefixed({ prefix: "varint", encoding: "utf-8" }), { values: [...texts, "x".repeat(128)] }),
  ],
  ["length-prefixed by digits", () => checkCodec(lengthPrefixed({ prefix: "decimal" }), { values: payloads })],
  ["length-prefixed with adjust", () => checkCodec(lengthPrefixed({ pack: "s<", adjust: -2 }), { values: payloads })],
  ["int of fixed size", () => checkCodec(int({ type: "i24le" }), { values: [0, -1, 2 ** 23 - 1] })],
  ["int of 64 bits", () => checkCodec(int({ type: "u64be" }), { values: [0n, 2n ** 64n - 1n] })],
  ["varint", () => checkCodec(int({ type: "varint" }), { values: [0, 300, 2 ** 53 - 1] })],
  ["ber", () => checkCodec(int({ type: "ber", bigint: true }), { values: [0n, 300n, 2n ** 64n] })],
  ["json", () => checkCodec(json(), { values: documents, framedBy: "bytes" })],
  [
    "json with bare numbers",
    () => checkCodec(json(), { values: [0, -1.5e21, true], samples: [{ wire: "[]1 2", frames: [[], 1, 2] }] }),
  ],
  [
    "ndjson",
    () => checkCodec(ndjson(), { values: [...documents, 12], samples: [{ wire: "\n \r\n[]\r\n", frames: [[]] }] }),
  ],
  ["regex", () => checkCodec(regex({ accept: /> /, reject: /!/, skip: /^[^>]+/ }), { values: ["> ", "é>€> "] })],
  [
    "regex that more input could extend",
    () => checkCodec(regex({ accept: /\d+/ }), { values: ["a12"], framedBy: "chunks" }),
  ],
  ["raw", () => checkCodec(raw(), { values: payloads })],
  ["raw text", () => checkCodec(raw({ encoding: "utf-8" }), { values: texts })],
  ["rest", () => checkCodec(rest(), { values: payloads })],
  ["message", () => checkCodec(message(), { values: [...texts, ...payloads] })],
  ["compose", () => checkCodec(reply, { values: [null, ...texts] })],
  [
    "struct",
    () =>
      checkCodec(struct({ id: int({ type: "u8" }), reply }), {
        values: [
          { id: 1, reply: null },
          { id: 255, reply: "é" },
        ],
      }),
  ],
  ["within", () => checkCodec(within(lengthPrefixed({ prefix: "u8" }), json()), { values: [...documents, 12] })],
  ["within a message", () => checkCodec(within(message(), json()), { values: [...documents, 12] })],
  [
    "map",
    () =>
      checkCodec(map(line(), { decode: (text) => BigInt(text), encode: (value: bigint) => `${value}` }), {
        values: [0n, -12n],
      }),
  ],
  ["contentLength", () => checkCodec(contentLength(), { values: [hex(""), bytes("{}")] })],
  [
    "resp",
    () =>
      checkCodec(resp(), {
        values: [["GET", ""], ["é"]],
        readsAs: (command) => command.map(String),
        samples: ["-ERR\r\n:1\r\n", "%1\r\n+k\r\n~1\r\n_\r\n", "$?\r\n;1\r\na\r\n;0\r\n"],
      }),
  ],
  [
    "sse",
    () =>
      checkCodec(sse(), {
        values: [{ data: "" }, { data: "é\nb" }],
        equal: (a, b) => a.data === b.data,
        readsAs: (sent) => sent as never,
        samples: [": hi\nid: 1\n\nevent: e\ndata\n\ndata: b\n\n"],
      }),
  ],
  ["packet", () => checkCodec(packet(), { values: payloads.map((payload, type) => ({ type, payload })) })],
])("%s passes", async (_, check) => {
  await expect(check()).resolves.toBeUndefined();
});
