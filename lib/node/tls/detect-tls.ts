import type { AnyHandle, Codec, WaitOptions } from "../../index.js";
import { checkHandle } from "../checks.js";

/** The range of each leading byte: a handshake record, version 3.x, a length up to 2¹⁴, and the type ClientHello. */
const HELLO: readonly (readonly [lowest: number, highest: number])[] = [
  [0x16, 0x16],
  [0x03, 0x03],
  [0x00, 0x04],
  [0x00, 0x40],
  [0x00, 0xff],
  [0x01, 0x01],
];

const startsWithHello: Codec<boolean> = {
  name: "TLS hello",
  decoder: () => ({
    decode(input) {
      for (const [index, [lowest, highest]] of HELLO.entries()) {
        if (index === input.available) return input.ended ? false : input.more();
        const byte = input.bytes[input.start + index];
        if (byte < lowest || byte > highest) return false;
      }
      return true;
    },
  }),
};

/**
 * Whether the unread input starts like a TLS hello. It consumes nothing, and answers false at the first byte that does
 * not fit, or at the end of the input. Like any read, it rejects with `TimeoutError` past `timeout` or `readTimeout`,
 * and the handle stays usable.
 *
 * @example
 * ```ts
 * import { readFileSync } from "node:fs";
 * import { detectTls, listen, startTls } from "framehandle/node";
 *
 * const pfx = readFileSync("server.pfx");
 * await listen({ port: 7000 }, async (client) => {
 *   if (await detectTls(client, { timeout: 10_000 })) await startTls(client, { role: "server", pfx });
 *   await client.write("line", await client.read("line"));
 * });
 * ```
 */
export async function detectTls(handle: AnyHandle, options?: WaitOptions): Promise<boolean> {
  checkHandle(handle);
  return handle.peek(startsWithHello, options);
}
