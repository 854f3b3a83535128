import { ByteBuffer } from "./byte-buffer.js";
import { type Bytes, concatBytes } from "../base/bytes.js";
import { type Decoder, type Input, type MessageInfo, MORE, type More, type TooLargeDetails } from "./codec.js";
import { excerpt } from "../base/describe.js";
import { BadFrameError, FrameTooLargeError, type HandleErrorOptions, TruncatedError } from "../base/errors.js";
import { MessageMarks } from "./message-marks.js";
import { decodeUtf8, indexOf } from "../base/primitives.js";
import { decodeValidUtf8, encodeUtf8 } from "../base/utf8.js";

/** Remembered values, as an immutable list, so that undoing is one assignment. */
type Memory = { readonly key: symbol; readonly value: unknown; readonly rest: Memory } | undefined;

function without(memory: Memory, key: symbol): Memory {
  if (memory === undefined) return undefined;
  return memory.key === key ? memory.rest : { ...memory, rest: without(memory.rest, key) };
}

/** The byte buffer as decoders see it, with the means to commit or undo what they did. */
export class DecoderInput extends ByteBuffer implements Input {
  limit = 0;
  readOnly = false;
  /** The format being read, for error messages. */
  format = "";
  /** Whether the stream ends cleanly behind the bytes that have arrived. */
  complete = false;
  /** What the decoder last passed to `more`. */
  wanted = 0;
  /** What the decoder last passed to `tooLarge`. */
  drop: number | Decoder<unknown> | undefined;
  /** The count of skipped bytes between the mark and the frame's start. */
  filler = 0;

  #memory: Memory;
  #memoryAtFrame: Memory;
  #memoryAtMark: Memory;
  #messages: MessageMarks | undefined;
  #messagesConsumed = 0;

  get ended(): boolean {
    return this.complete && this.buffered === this.available;
  }

  get hasMessages(): boolean {
    return this.#messages !== undefined;
  }

  /** Grows whenever anything is consumed, be it an empty message. */
  get progress(): number {
    return this.consumed + this.#messagesConsumed;
  }

  /** Whether a commit would consume anything. */
  get moved(): boolean {
    return this.start > this.mark || (this.#messages?.passed ?? 0) > 0;
  }

  /** The unconsumed bytes, or the messages if they are more: empty ones must not pile up either. */
  get backlog(): number {
    return this.#messages === undefined ? this.unconsumed : Math.max(this.unconsumed, this.#messages.length);
  }

  /** How much of the current frame is in the window. */
  get frameLength(): number {
    return this.bytes.length - this.mark - this.filler;
  }

  advance(count: number): void {
    if (count >>> 0 !== count || count > this.bytes.length - this.start) {
      throw new TypeError(`The ${this.format} decoder advanced by ${count} with ${this.available} bytes available`);
    }
    this.start += count;
  }

  skip(count: number): void {
    const leading = this.start === this.mark + this.filler;
    this.advance(count);
    if (!leading) return;
    this.filler += count;
    this.#memoryAtFrame = this.#memory;
  }

  more(count?: number): More {
    this.wanted = count || 0;
    return MORE;
  }

  indexOf(byte: number, from: number): number {
    return indexOf(this.bytes, byte, from);
  }

  text(from: number, to: number): string | undefined;
  text(from: number, to: number, invalid: "replace"): string;
  text(from: number, to: number, invalid?: "replace"): string | undefined {
    return invalid ? decodeUtf8(this.bytes, from, to) : decodeValidUtf8(this.bytes, from, to);
  }

  message(): MessageInfo | undefined {
    const mark = this.#messages?.find(this.position);
    return mark && { size: mark.to - this.position, text: mark.text };
  }

  passMessage(): void {
    const message = this.message();
    if (!message || !this.#messages) return;
    this.advance(message.size);
    this.#messages.passed++;
  }

  remember(key: symbol, value: unknown): void {
    this.#memory = { key, value, rest: without(this.#memory, key) };
  }

  recall(key: symbol): unknown {
    let memory = this.#memory;
    while (memory !== undefined && memory.key !== key) memory = memory.rest;
    return memory?.value;
  }

  badFrame(reason: string, options?: HandleErrorOptions): BadFrameError {
    const offset = this.consumed + this.filler;
    const shown = excerpt(this.bytes.subarray(this.mark + this.filler, this.start));
    const message = `Bad ${this.format} frame at offset ${offset}${shown && ` ("${shown}")`}: ${reason}`;
    return new BadFrameError(message, { ...options, offset, excerpt: shown });
  }

  tooLarge({ size, drop }: TooLargeDetails = {}): FrameTooLargeError {
    this.drop = drop;
    const { limit } = this;
    const offset = this.consumed + this.filler;
    const known = Number.isSafeInteger(size) ? size : undefined;
    return new FrameTooLargeError(
      `The ${this.format} frame at offset ${offset} has ${known === undefined ? "" : `${known} bytes, `}` +
        `more than the ${limit} bytes that \`maxFrameSize\` allows`,
      { limit, offset, size: known, recoverable: drop !== undefined },
    );
  }

  truncated(what = `a ${this.format} frame`): TruncatedError {
    const offset = this.consumed + this.filler;
    const partial = this.bytes.slice(this.mark + this.filler);
    const found = partial.length > 0 ? `, with ${partial.length} bytes left: "${excerpt(partial)}"` : "";
    return new TruncatedError(`The input ended inside ${what} at offset ${offset}${found}`, { partial, offset });
  }

  /** Consumes everything up to the cursor. */
  commit(): void {
    this.filler = 0;
    this.#memoryAtMark = this.#memoryAtFrame = this.#memory;
    this.moveMark(this.start);
    if (this.#messages !== undefined) this.#messagesConsumed += this.#messages.release(this.position);
  }

  /** Consumes the filler in front of the frame, and leaves the frame's own progress tentative. */
  commitFiller(): void {
    const { filler } = this;
    this.filler = 0;
    this.#memoryAtMark = this.#memoryAtFrame;
    this.moveMark(this.mark + filler);
    if (this.#messages?.passed === 0) this.#messages.release(this.consumed);
  }

  /** Undoes everything since the last commit. */
  rewind(): void {
    this.start = this.mark;
    this.filler = this.wanted = 0;
    this.drop = undefined;
    this.#memory = this.#memoryAtFrame = this.#memoryAtMark;
    if (this.#messages) this.#messages.passed = 0;
  }

  /** Forgets all message boundaries, and sets whether later chunks are messages. */
  resetMessages(kept: boolean): void {
    this.#messages = kept ? new MessageMarks() : undefined;
  }

  receive(chunk: Bytes, text: boolean): void {
    if (this.#messages) {
      const from = this.consumed + this.unconsumed;
      this.#messages.push({ from, to: from + chunk.length, text });
    }
    this.append(chunk);
  }

  override prepend(chunk: Bytes): void {
    this.#messages?.unshift({ from: this.consumed - chunk.length, to: this.consumed, text: false });
    super.prepend(chunk);
  }

  /** Takes out the unconsumed input, cut as it would be by its transport. */
  removeChunks(): (Bytes | string)[] {
    const messages = this.#messages;
    const chunks = this.remove();
    if (!messages) return chunks.filter((chunk) => chunk.length > 0);
    const all = concatBytes(chunks);
    const cut: (Bytes | string)[] = [];
    for (let mark = messages.shift(), from = 0; mark; mark = messages.shift()) {
      const to = mark.to - this.consumed;
      cut.push((mark.text ? decodeValidUtf8(all, from, to) : undefined) ?? all.subarray(from, to));
      from = to;
    }
    return cut;
  }
}

/** An input that holds exactly one payload, as if it began at stream offset `origin`. */
export function inputOver(payload: Bytes | string, origin: number): DecoderInput {
  const input = new DecoderInput(origin);
  input.append(typeof payload === "string" ? encodeUtf8(payload) : payload);
  input.complete = input.readOnly = true;
  return input;
}
