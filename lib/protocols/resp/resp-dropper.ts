import type { Decoder, Input, More } from "../../index.js";
import { LF } from "../ascii.js";
import { BLOB, elementCount, LINE, MOST_DIGITS, shapeOf, STREAM_END, STRING_PART } from "./resp-types.js";

const HEADER = /^(\d+|-1|\?)\r\n$/;
const LONGEST_HEADER = MOST_DIGITS + 3;

/** Passes over one RESP value as it arrives, in constant memory. It skips, so that an error has its own offset. */
export class RespDropper implements Decoder<void> {
  /** Elements still to come. Those inside a streamed value are not counted, since its end is marked. */
  #owed = 1;
  #openStreams = 0;
  #blobLeft = 0;
  #inLine = false;

  decode(input: Input): undefined | More {
    for (;;) {
      const here = Math.min(this.#blobLeft, input.available);
      input.skip(here);
      this.#blobLeft -= here;
      if (this.#blobLeft === 0 && !this.#inLine && this.#owed === 0 && this.#openStreams === 0) return undefined;
      if (input.available === 0) return input.more();
      if (this.#inLine) this.#passLine(input);
      else if (!this.#passHeader(input)) return input.more();
    }
  }

  #passLine(input: Input): void {
    const end = input.indexOf(LF, input.start);
    this.#inLine = end < 0;
    input.skip(end < 0 ? input.available : end + 1 - input.start);
  }

  /** Returns false if the header has not all arrived. */
  #passHeader(input: Input): boolean {
    const { bytes, start } = input;
    const type = bytes[start];
    const shape = shapeOf(type);
    if (shape === LINE) {
      this.#count(0);
      if (type === STREAM_END) this.#closeStream(input);
      this.#inLine = true;
      return true;
    }
    const size = bytes.subarray(start, start + LONGEST_HEADER).indexOf(LF) + 1;
    if (shape !== 0 && size === 0 && input.available < LONGEST_HEADER) return false;
    const stated = shape !== 0 && size > 0 && HEADER.exec(input.text(start + 1, start + size, "replace"))?.[1];
    if (!stated) throw input.badFrame("an oversize value that was being dropped is malformed");
    const count = Number(stated);
    this.#count(shape !== BLOB && count >= 0 ? elementCount(type, count) : 0);
    if (stated === "?") this.#openStreams++;
    else if (type === STRING_PART && count === 0) this.#closeStream(input);
    else if (shape === BLOB && count >= 0) this.#blobLeft = count + 2;
    input.skip(size);
    return true;
  }

  #count(children: number): void {
    if (this.#openStreams === 0) this.#owed += children - 1;
  }

  #closeStream(input: Input): void {
    if (this.#openStreams-- === 0) throw input.badFrame("an oversize value that was being dropped has a stray end");
  }
}
