import type { Bytes } from "../base/bytes.js";
import { type Codec, type Decoder, isMore, MORE, type More } from "./codec.js";
import { DecoderInput } from "./decoder-input.js";
import { messageOf } from "../base/describe.js";
import { dropBytes, inTurn } from "./drop.js";
import { EndOfStreamError, isHandleError } from "../base/errors.js";
import { toBytes } from "../base/utf8.js";

/** Filler up to this size stays unread until its frame is whole, so that a timeout consumes nothing. */
const MOST_FILLER = 16 * 1024;
/** What a frame may take beyond its payload limit, before a decoder that checks no limit is stopped. */
const MOST_OVERHEAD = 128 * 1024;

/** A codec as one handle reads it. */
export class Reader<T> {
  decoder: Decoder<T> | undefined;
  /** The framer's generation that `decoder` belongs to. */
  generation = 0;

  constructor(
    readonly codec: Codec<T, never>,
    readonly name: string,
    readonly limit: number,
  ) {}

  get awaited(): string {
    return `a ${this.name} frame`;
  }

  attempt(framer: Framer): T | More {
    return framer.read(this);
  }
}

/** Runs decoders over the input, so that each takes a whole frame or nothing. */
export class Framer {
  readonly input = new DecoderInput();
  /** Thrown where a decoder needs more than has arrived. */
  failure: Error | undefined;
  framesRead = 0;
  badFrames = 0;

  /** The reader that the input is set up for, if it stands between frames. */
  #ready: Reader<unknown> | undefined;
  /** The reader that stopped inside a frame. It goes on from there unless another one comes first. */
  #suspended: Reader<unknown> | undefined;
  #wanted = 0;
  /** Rises when buffered bytes are replaced, which outdates whatever decoders have kept. */
  #generation = 0;
  /** Passes over the rest of an oversize frame or an abandoned body. */
  #dropper: Decoder<unknown> | undefined;
  /** Bytes put back while the dropper was at work, which it must not take. */
  #putAside: Bytes[] | undefined;

  get dropping(): boolean {
    return this.#dropper !== undefined;
  }

  get buffered(): number {
    return this.input.unconsumed + (this.#putAside?.reduce((size, bytes) => size + bytes.length, 0) ?? 0);
  }

  /** Consumes and returns the next frame. */
  read<T>(reader: Reader<T>): T | More {
    const frame = this.#decode(reader, true);
    if (!isMore(frame)) {
      this.input.commit();
      this.framesRead++;
    }
    return frame;
  }

  peek<T>(reader: Reader<T>): T | More {
    const frame = this.#decode(reader, false);
    if (!isMore(frame)) this.#abandon(reader);
    return frame;
  }

  /** Adds the good frames that are buffered. Anything else, with all that it would consume, is left to the next read. */
  readAtHand<T>(reader: Reader<T>, frames: T[]): void {
    const { input } = this;
    try {
      for (let frame = this.#decode(reader, false); !isMore(frame); frame = this.#decode(reader, false)) {
        if (!input.moved) {
          this.#abandon(reader);
          return;
        }
        input.commit();
        this.framesRead++;
        frames.push(frame);
      }
    } catch {
      // The frame was undone, so the next read meets the same error.
    }
  }

  drop(count: number): void {
    const earlier = this.#dropper;
    this.reset();
    this.#dropper = earlier ? inTurn(earlier, dropBytes(count)) : dropBytes(count);
    this.dropArrived();
  }

  /** Lets the dropper work with no read waiting, so that what it drops is never stored. */
  dropArrived(): void {
    const dropper = this.#dropper;
    if (dropper === undefined) return;
    try {
      this.#runDropper(dropper);
    } catch (error) {
      // The next read is the one to hear of it.
      this.#dropper = {
        decode() {
          throw error;
        },
      };
    }
  }

  unread(bytes: Bytes): void {
    this.reset();
    if (this.#dropper) (this.#putAside ??= []).push(bytes);
    else this.input.prepend(bytes);
  }

  discard(): void {
    const { input } = this;
    this.reset();
    this.#putAside = undefined;
    while (input.available > 0 || input.grow(0)) {
      input.advance(input.available);
      input.commit();
    }
    input.resetMessages(input.hasMessages);
  }

  /** Takes out all unread input. */
  remove(): (Bytes | string)[] {
    this.reset();
    this.#endDropping();
    return this.input.removeChunks();
  }

  /** Moves all unread input to a new framer, along with any drop that is under way. */
  split(): Framer {
    const rest = new Framer();
    rest.#dropper = this.#dropper;
    rest.#putAside = this.#putAside;
    this.#putAside = undefined;
    rest.input.resetMessages(this.input.hasMessages);
    for (const chunk of this.remove()) rest.receive(chunk);
    return rest;
  }

  /** A string is a text message. */
  receive(chunk: Bytes | string): void {
    this.input.receive(toBytes(chunk), typeof chunk === "string");
  }

  /** Undoes any unfinished frame and outdates every decoder. */
  reset(): void {
    this.#abandon(this.#suspended);
    this.#generation++;
  }

  #decode<T>(reader: Reader<T>, consume: boolean): T | More {
    if (reader !== this.#ready && !this.#prepare(reader)) return MORE;
    try {
      const decoder = (reader.decoder ??= reader.codec.decoder());
      let frame = decoder.decode(this.input);
      while (isMore(frame) && this.#feed(reader, consume)) frame = decoder.decode(this.input);
      if (frame === undefined && !this.input.moved) {
        throw new TypeError(`The ${reader.name} decoder returned nothing; to wait for input, return \`input.more()\``);
      }
      return frame;
    } catch (error) {
      throw this.#refuse(reader, error, consume);
    }
  }

  /** Sets the input up for a reader. Returns false if there is no point in calling its decoder yet. */
  #prepare(reader: Reader<unknown>): boolean {
    const { input } = this;
    if (reader === this.#suspended) {
      const news = input.buffered >= this.#wanted || input.complete || this.failure || input.message()?.size === 0;
      if (!news) return false;
      input.grow(this.#wanted);
      this.#suspended = undefined;
    } else {
      if (this.#suspended) this.#abandon(this.#suspended);
      if (this.#dropper && !this.#finishDropping(this.#dropper)) return false;
      if (reader.generation !== this.#generation) reader.decoder = undefined;
      reader.generation = this.#generation;
      input.limit = reader.limit;
      input.format = reader.name;
    }
    this.#ready = reader;
    return true;
  }

  /** Answers a decoder's call for more. Returns false if it has to wait. */
  #feed(reader: Reader<unknown>, consume: boolean): boolean {
    const { input } = this;
    if (input.ended) {
      if (input.frameLength > 0) throw input.truncated();
      if (consume) input.commit();
      throw new EndOfStreamError(`The input ended at offset ${input.position}, before the next ${reader.name} frame`);
    }
    const wanted = Math.max(input.wanted, input.available + 1);
    input.wanted = 0;
    // Consuming may widen the window by itself.
    if (consume && input.filler > MOST_FILLER) input.commitFiller();
    if (input.available >= wanted) return true;
    if (input.position - input.consumed + wanted > reader.limit + MOST_OVERHEAD) throw input.tooLarge();
    if (input.buffered >= wanted || input.complete) return input.grow(wanted);
    if (this.failure) throw this.failure;
    this.#wanted = wanted;
    this.#suspended = reader;
    this.#ready = undefined;
    return false;
  }

  /** Consumes a bad frame if it can be skipped, and returns the error for the caller. */
  #refuse(reader: Reader<unknown>, thrown: unknown, consume: boolean): unknown {
    const { input } = this;
    const error = this.#typed(thrown);
    if (consume && (isHandleError(error, "BAD_FRAME") || isHandleError(error, "FRAME_TOO_LARGE"))) {
      this.badFrames++;
      if (error.recoverable) {
        const { drop } = input;
        input.commit();
        this.#dropper = typeof drop === "number" ? dropBytes(drop) : drop;
      }
    }
    this.#abandon(reader);
    this.dropArrived();
    return error;
  }

  /** A `TypeError` is a fault in the program. Anything else that a decoder throws is put down to the bytes. */
  #typed(error: unknown): unknown {
    if (
      (error && error === this.failure) ||
      isHandleError(error) ||
      (error as Error | undefined)?.name === "TypeError"
    ) {
      return error;
    }
    return this.input.badFrame(`the decoder threw: ${messageOf(error)}`, { cause: error });
  }

  #abandon(reader: Reader<unknown> | undefined): void {
    if (reader) reader.decoder = undefined;
    this.input.rewind();
    this.#ready = this.#suspended = undefined;
  }

  #finishDropping(dropper: Decoder<unknown>): boolean {
    try {
      if (this.#runDropper(dropper)) return true;
    } catch (thrown) {
      const error = this.#typed(thrown);
      this.input.rewind();
      this.#endDropping();
      throw error;
    }
    const error = this.input.complete ? this.input.truncated("a frame that was being dropped") : this.failure;
    if (!error) return false;
    if (this.#putAside) this.#endDropping();
    throw error;
  }

  #runDropper(dropper: Decoder<unknown>): boolean {
    const { input } = this;
    for (;;) {
      const done = dropper.decode(input) !== MORE;
      const seen = input.available;
      input.commit();
      if (done) this.#endDropping();
      if (done || (input.available === seen && !input.grow(0))) return done;
    }
  }

  #endDropping(): void {
    for (const bytes of this.#putAside ?? []) this.input.prepend(bytes);
    this.#dropper = this.#putAside = undefined;
  }
}
