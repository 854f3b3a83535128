import assert from "node:assert/strict";
import { inspect } from "node:util";
import {
  chunk,
  type Codec,
  delimited,
  type Handle,
  int,
  isHandleError,
  json,
  lengthPrefixed,
  line,
  ndjson,
  netstring,
  raw,
  regex,
  rest,
} from "framehandle";
import { connect, listen } from "framehandle/node";

interface Sample {
  readonly codec: Codec<unknown>;
  readonly value: unknown;
}

const encoding = "utf-8";

/** "message" is missing, since TCP keeps no message boundaries. "rest" takes the end of the stream, so it comes last. */
const SAMPLES: Sample[] = [
  { codec: line(), value: "héllo" },
  { codec: delimited({ delimiter: "--", encoding }), value: "up to two dashes" },
  { codec: chunk({ size: 3 }), value: Uint8Array.of(1, 2, 3) },
  { codec: netstring({ encoding }), value: "counted" },
  { codec: lengthPrefixed({ prefix: "u16be", encoding }), value: "prefixed" },
  { codec: int({ type: "varint" }), value: 300 },
  { codec: json(), value: { id: 1 } },
  { codec: ndjson(), value: ["a", "line"] },
  { codec: regex({ accept: /\$ / }), value: "prompt$ " },
  { codec: raw(), value: Uint8Array.of(255) },
];
const LAST: Sample = { codec: rest({ encoding }), value: "goodbye" };

async function serve(handle: Handle): Promise<void> {
  for (const { codec } of SAMPLES) await handle.write(codec, await handle.read(codec));

  await handle.read("line");
  await handle.write("12:nothing");
  await handle.read("line");
  await handle.write(" lost,");

  await handle.write(LAST.codec, await handle.read(LAST.codec));
}

function printRow(format: string, wire: string, value: string): void {
  console.log(`  ${format.padEnd(17)}${wire.padEnd(24)}${value}`);
}

function escaped(bytes: Uint8Array): string {
  const show = (byte: number): string =>
    byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : `\\x${byte.toString(16).padStart(2, "0")}`;
  return Array.from(bytes, show).join("").replaceAll("\\x0a", "\\n");
}

async function echo(client: Handle, sample: Sample): Promise<void> {
  const { codec, value } = sample;
  let wire = "";
  const stop = client.tap((direction, bytes) => {
    if (direction === "write") wire += escaped(bytes);
  });
  await client.write(codec, value);
  stop();
  if (sample === LAST) await client.end();
  const reply = await client.read(codec);
  assert.deepEqual(reply, value);
  printRow(codec.name ?? "", wire, inspect(reply));
}

async function timeOut(client: Handle): Promise<void> {
  console.log("\nThe server sends half a netstring, and stalls:");
  await client.write("line", "start");
  await client.peek("chunk", "12:nothing".length);
  const error = await client.read("netstring", { timeout: 100 }).catch((thrown: unknown) => thrown);
  assert(isHandleError(error, "TIMEOUT"));
  console.log(`  ${error.name}: ${error.message}`);
  await client.write("line", "go on");
  console.log(`The same read again gives the whole frame: ${inspect(await client.read("netstring", { encoding }))}`);
}

/** Starts a server and a client on loopback, and prints what they exchange on their one connection. */
export async function tour(): Promise<void> {
  const server = await listen({ port: 0 }, serve);
  try {
    const { address: host, port } = server.address;
    const client = await connect({ host, port, readTimeout: 10_000 });
    try {
      console.log(`A server on ${host}:${port} echoes each format, all on one connection:\n`);
      printRow("FORMAT", "ON THE WIRE", "READ BACK");
      for (const sample of SAMPLES) await echo(client, sample);
      await timeOut(client);
      console.log("\nThe client half-closes, and still gets its reply:");
      await echo(client, LAST);
      const { framesRead, bytesRead } = client.stats;
      console.log(`\nRead ${framesRead} frames in ${bytesRead} bytes. To frame a file: npm run demo -- FILE`);
    } finally {
      await client.close();
    }
  } finally {
    await server.close();
  }
}
