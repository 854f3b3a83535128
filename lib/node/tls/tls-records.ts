const HEADER_SIZE = 5;

/**
 * Cuts ciphertext at the ends of TLS records, so that OpenSSL can be given nothing after the last one. A record is a
 * type byte, two of version, two of length, and that many more. Pieces leave as they arrive, whole or not.
 */
export class RecordCutter {
  /** The bytes that have not been taken. */
  size = 0;
  readonly #chunks: Uint8Array[] = [];
  #headerSeen = 0;
  #bodyLeft = 0;

  get atRecordEnd(): boolean {
    return this.#headerSeen === 0;
  }

  add(chunk: Uint8Array): void {
    if (chunk.length === 0) return;
    this.#chunks.push(chunk);
    this.size += chunk.length;
  }

  /** The next bytes, up to the end of the current record at most. There must be some. */
  take(): Uint8Array {
    const chunk = this.#chunks[0];
    let length = 0;
    for (; this.#headerSeen < HEADER_SIZE && length < chunk.length; length++) {
      if (++this.#headerSeen > 3) this.#bodyLeft = this.#bodyLeft * 256 + chunk[length];
    }
    if (this.#headerSeen === HEADER_SIZE) {
      const body = Math.min(this.#bodyLeft, chunk.length - length);
      length += body;
      this.#bodyLeft -= body;
      if (this.#bodyLeft === 0) this.#headerSeen = 0;
    }
    if (length === chunk.length) this.#chunks.shift();
    else this.#chunks[0] = chunk.subarray(length);
    this.size -= length;
    return chunk.subarray(0, length);
  }

  takeAll(): Uint8Array[] {
    this.size = 0;
    return this.#chunks.splice(0);
  }
}
