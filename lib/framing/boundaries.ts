import { type Bytes, concatBytes } from "../base/bytes.js";
import { Fifo } from "../base/fifo.js";
import { decodeValidUtf8 } from "../base/utf8.js";
import type { ByteBuffer } from "./byte-buffer.js";
import type { Input, MessageInfo } from "./codec.js";

/** The input that the messages lie in. */
type Stream = Pick<ByteBuffer & Input, "position" | "consumed" | "unconsumed" | "advance">;

/** Where one message lies in the stream. */
export interface Boundary {
  readonly from: number;
  readonly to: number;
  readonly text: boolean;
  readonly gap?: boolean;
}

function endsBy({ from, to }: Boundary, position: number): boolean {
  return to <= position && from < position;
}

/** The boundaries of the unread messages. Offsets alone cannot tell empty messages apart, so messages are numbered. */
export class Boundaries extends Fifo<Boundary> {
  /** The number of the first message that is not consumed, and of the first that the decoder has not passed. */
  first = 0;
  next = 0;
  readonly #input: Stream;

  constructor(input: Stream) {
    super();
    this.#input = input;
  }

  /** Notes a message that is about to be appended. */
  add(size: number, text: boolean): void {
    const from = this.#input.consumed + this.#input.unconsumed;
    this.push({ from, to: from + size, text });
  }

  /** Notes bytes that are about to be put back, as a message. */
  prepend(size: number): void {
    const to = this.#input.consumed;
    this.unshift({ from: to - size, to, text: false });
  }

  /** Makes one message of the unconsumed bytes that were appended since the last one. */
  endBurst(): void {
    const { consumed, unconsumed } = this.#input;
    const from = this.length > 0 ? (this.at(this.length - 1) as Boundary).to : consumed;
    const to = consumed + unconsumed;
    if (to > from) this.push({ from, to, text: false, gap: true });
  }

  /** The message at a mark, or else at the cursor. */
  find(mark?: { readonly position: number; readonly message: number }): MessageInfo | undefined {
    const { position } = mark ?? this.#input;
    const number = this.#numberAt(position, mark ? mark.message : this.next);
    if (!mark) this.next = number;
    const found = this.at(number - this.first);
    return found && { size: found.to - position, text: found.text, ...(found.gap && { gap: true }) };
  }

  /** Moves the cursor past its message. */
  pass(): void {
    const message = this.find();
    if (!message) return;
    this.#input.advance(message.size);
    this.next++;
  }

  /** Forgets the messages before a number, and those that end by a stream offset. */
  release(position: number, number: number): void {
    number = this.#numberAt(position, number);
    for (; this.first < number; this.first++) this.shift();
    this.next = Math.max(this.next, number);
  }

  /** Forgets the newest empty messages, while more than `most` wait beside those that hold bytes. */
  shed(most: number): void {
    while (this.first + this.length - this.next > most + this.#input.unconsumed) {
      const { from, to } = this.at(this.length - 1) as Boundary;
      if (from < to) return;
      this.pop();
    }
  }

  /** Cuts the unconsumed bytes, which were taken out of the input, into their messages, and forgets those. */
  cut(chunks: readonly Bytes[]): (Bytes | string)[] {
    const all = concatBytes(chunks);
    const messages: (Bytes | string)[] = [];
    for (let message = this.shift(), from = 0; message; message = this.shift()) {
      const to = message.to - this.#input.consumed;
      messages.push((message.text ? decodeValidUtf8(all, from, to) : undefined) ?? all.subarray(from, to));
      from = to;
    }
    return messages;
  }

  /** The number of the message at a stream offset. Those that other formats have read through count as passed. */
  #numberAt(position: number, number: number): number {
    number = Math.max(number, this.first);
    for (let found; (found = this.at(number - this.first)) && endsBy(found, position);) number++;
    return number;
  }
}
