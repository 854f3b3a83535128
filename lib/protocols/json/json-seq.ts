import { checkOptions, misuse } from "../../base/check.js";
import {
  type Bytes,
  type Codec,
  type Decoder,
  EncodeError,
  type Encoded,
  type Input,
  json,
  type JsonOptions,
  type More,
  within,
} from "../../index.js";
import { LF } from "../ascii.js";
import { skipByteOrderMark } from "../byte-order-mark.js";
import { passSpace, ValueScanner } from "./value-scanner.js";

const RS = 0x1e;

/** Finds where a record stops: at the first LF after its value, or at the next RS. */
class RecordScanner {
  readonly #value = new ValueScanner();
  #step: "before" | "value" | "after" | "stray";

  /** Stray bytes, which no RS has started, stop only at the next RS. */
  constructor(isStray: boolean) {
    this.#step = isStray ? "stray" : "before";
  }

  get isBlank(): boolean {
    return this.#step === "before";
  }

  /** Goes on from index `at`, and returns the index of the LF or RS, or else `to`. */
  scan(input: Input, at: number, to: number): number {
    const { bytes } = input;
    // One line at a time, so that no search looks far past the record's end.
    while (at < to) {
      let stop = at;
      while (stop < to && bytes[stop] !== LF && bytes[stop] !== RS) stop++;
      const endsLine = stop < to && bytes[stop] === LF;
      const next = endsLine ? stop + 1 : stop;
      if (this.#step === "before" && (at = passSpace(bytes, at, next)) < next) this.#step = "value";
      if (this.#step === "value") {
        this.#value.scan(bytes, at, next);
        if (!this.#value.unfinished) this.#step = "after";
      }
      if (!endsLine || this.#step === "after") return stop;
      at = next;
    }
    return to;
  }
}

function dropRecord(scanner: RecordScanner): Decoder<void> {
  return {
    decode(input) {
      const { bytes, start } = input;
      const end = scanner.scan(input, start, bytes.length);
      input.advance(end - start + (bytes[end] === LF ? 1 : 0));
      return end < bytes.length ? undefined : input.more();
    },
  };
}

/** Gives the bytes between each RS and its LF. */
class RecordDecoder implements Decoder<Bytes> {
  #scanner: RecordScanner | undefined;
  /** The bytes from the cursor on that have been scanned. */
  #size = 0;

  decode(input: Input): Bytes | More {
    const { bytes } = input;
    for (;;) {
      if (!this.#scanner && !this.#skipFiller(input)) return input.more();
      const { start } = input;
      const isStray = bytes[start] !== RS;
      const from = isStray ? start : start + 1;
      const scanner = (this.#scanner ??= new RecordScanner(isStray));
      const end = scanner.scan(
        input,
        Math.max(from, start + this.#size),
        Math.min(bytes.length, from + input.limit + 1),
      );
      this.#size = end - start;
      if (end - from > input.limit) {
        input.advance(this.#size);
        throw input.tooLarge({ drop: dropRecord(scanner) });
      }
      if (end === bytes.length && !(isStray && input.ended)) return input.more();
      this.#scanner = undefined;
      this.#size = 0;
      if (bytes[end] === LF) {
        input.advance(end + 1 - start);
        return input.slice(from, end);
      }
      if (!scanner.isBlank) {
        input.advance(end - start);
        const reason = isStray ? "a record must start with RS (0x1e)" : "the next RS cuts the record short";
        throw input.badFrame(reason, { recoverable: true });
      }
      input.skip(end - start);
    }
  }

  /** Returns whether anything else has arrived. */
  #skipFiller(input: Input): boolean {
    for (;;) {
      input.skip(passSpace(input.bytes, input.start, input.bytes.length) - input.start);
      const { start } = input;
      if (input.available === 0 || !skipByteOrderMark(input)) return false;
      if (input.start === start) return true;
    }
  }
}

function encodeRecord(text: Uint8Array | string): Encoded {
  if (typeof text === "string" ? text.includes("\x1e") : text.includes(RS)) {
    throw new EncodeError("Cannot write a jsonSeq record whose text holds an RS; see `stringify`");
  }
  return typeof text === "string" ? `\x1e${text}\n` : ["\x1e", text, text.at(-1) === LF ? "" : "\n"];
}

/**
 * A JSON text sequence (RFC 7464, `application/json-seq`), with the options of `json`. A value may span lines, and is
 * delivered at the LF that follows it. A record that is bad, oversize or cut by the next RS is recoverable.
 *
 *     | RS | {"a":1} | LF | RS | [2] | LF |
 *
 * @example
 * ```ts
 * import { open } from "framehandle";
 * import { jsonSeq } from "framehandle/protocols";
 *
 * for await (const value of open(['\x1e{"a":1}\n\x1e[2]\n']).frames(jsonSeq())) console.log(value);
 * ```
 */
export function jsonSeq<Options extends JsonOptions = object>(
  options?: Parameters<typeof json<Options>>[0],
): ReturnType<typeof json<Options>>;
export function jsonSeq(options: JsonOptions = {}): Codec<unknown, unknown> {
  checkOptions(options);
  const values = json(options);
  if (/^(utf-?16|ucs-?2)/i.test(options.encoding ?? "")) {
    throw misuse("encoding", "one in which RS and LF are single bytes", options.encoding, RangeError);
  }
  const records: Codec<Bytes, Uint8Array | string> = { decoder: () => new RecordDecoder(), encode: encodeRecord };
  return { ...within(records, values), name: "jsonSeq" };
}
