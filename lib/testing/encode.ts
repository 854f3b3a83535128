import { type Bytes, type Codec, Handle } from "../index.js";
import { joinBytes, toBytes } from "./bytes.js";

/** What a handle sends for one value: its bytes, or on a message transport its message, which may be text. */
export async function encode<T>(codec: Codec<unknown, T>, value: T, messages: boolean): Promise<Bytes | string> {
  const sent: (Bytes | string)[] = [];
  const handle = new Handle({
    messages,
    start: () => undefined,
    write: (chunk) => void sent.push(chunk),
    destroy: () => undefined,
  });
  try {
    await handle.write(codec as Codec<unknown, unknown>, value);
  } finally {
    handle.destroy();
  }
  return messages ? sent[0] : joinBytes(sent.map(toBytes));
}
