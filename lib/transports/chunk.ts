/** Makes a chunk of what a message or a pull gave. The receiver refuses what is neither bytes nor text. */
export function toChunk(value: unknown): Uint8Array | string {
  const isBuffer = (value as Partial<ArrayBuffer> | undefined)?.[Symbol.toStringTag] === "ArrayBuffer";
  return isBuffer ? new Uint8Array(value as ArrayBuffer) : (value as Uint8Array | string);
}
