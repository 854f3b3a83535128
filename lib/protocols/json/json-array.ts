import { checkLimit, checkOptions, misuse } from "../../base/check.js";
import {
  type Bytes,
  type Codec,
  type Decoder,
  type Input,
  json,
  type JsonOptions,
  type More,
  type ReadValue,
  type Run,
  within,
} from "../../index.js";
import { COMMA } from "../ascii.js";
import { ArrayWalker } from "./array-walker.js";
import { passSpace, ValueScanner } from "./value-scanner.js";

/** What {@link jsonArray} takes. `maxDepth` and `maxFrameSize` bound each element. */
export interface JsonArrayOptions extends Pick<JsonOptions, "schema" | "parse" | "maxDepth" | "maxFrameSize"> {
  /** The keys that lead through objects to the array, without escapes. Default: none, so the document is the array. */
  readonly path?: readonly string[] | undefined;
}

function dropValue(): Decoder<void> {
  const scanner = new ValueScanner();
  return {
    decode(input) {
      const { bytes, start } = input;
      if (start === bytes.length) return input.more();
      input.advance(scanner.scan(bytes, start, bytes.length) - start);
      return scanner.unfinished ? input.more() : undefined;
    },
  };
}

/** Gives the bytes of each element. */
class ElementDecoder implements Decoder<Bytes> {
  readonly #walker: ArrayWalker;
  readonly #maxDepth: number;
  readonly #scanner = new ValueScanner();
  /** The bytes of the element at the cursor that have been scanned. */
  #size = 0;

  constructor(path: readonly string[], maxDepth: number) {
    this.#walker = new ArrayWalker(path);
    this.#maxDepth = maxDepth;
  }

  decode(input: Input): Bytes | More {
    if (this.#size === 0 && !this.#walker.toElement(input)) return input.more();
    const { bytes, start, limit } = input;
    const scanner = this.#scanner;
    const end = scanner.scan(bytes, start + this.#size, Math.min(bytes.length, start + limit + 1), this.#maxDepth);
    this.#size = end - start;
    if (scanner.depth > this.#maxDepth) {
      input.advance(this.#size);
      throw input.badFrame(`it nests deeper than the ${this.#maxDepth} levels that \`maxDepth\` allows`);
    }
    if (scanner.unfinished && this.#size <= limit) return input.more();
    this.#walker.passElement(input);
    if (this.#size > limit) throw input.tooLarge({ drop: dropValue() });
    input.advance(this.#size);
    this.#size = 0;
    return input.slice(start, end);
  }
}

/** Adds runs to a decoder of elements that has no `parse` or `schema` of the user's. */
class RunDecoder implements Decoder<unknown> {
  readonly #elements: Decoder<unknown>;
  readonly #maxDepth: number;

  constructor(elements: Decoder<unknown>, maxDepth: number) {
    this.#elements = elements;
    this.#maxDepth = maxDepth;
  }

  decode(input: Input): unknown {
    return this.#elements.decode(input);
  }

  decodeRun(input: Input, run: Run<unknown>): void {
    if (!ArrayWalker.followsElement(input)) return;
    const { bytes, start, limit } = input;
    const { to } = run;
    const scanner = new ValueScanner();
    for (let at = start; (at = passSpace(bytes, at, to)) < to && bytes[at] === COMMA;) {
      const from = passSpace(bytes, at + 1, to);
      if (from === to) return;
      at = scanner.scan(bytes, from, to, this.#maxDepth);
      if (scanner.unfinished || at - from > limit) return;
      let value: unknown;
      try {
        value = JSON.parse(input.text(from, at) ?? "");
      } catch {
        return;
      }
      run.add(value, at);
    }
  }
}

/**
 * The elements of a JSON array, one frame each, so that an array of any size is read in bounded memory. The rest of the
 * document is passed over unstored. An element that is bad or oversize is recoverable. It only reads.
 *
 *     {"items": [ | {"a":1} | , | 2 | , | "three" | ], "next": null}
 *
 * @example
 * ```ts
 * import { open } from "framehandle";
 * import { jsonArray } from "framehandle/protocols";
 *
 * const document = open(['{"data": {"items": [{"id": 1}, {"id": 2}]}}']);
 * for await (const item of document.frames(jsonArray({ path: ["data", "items"] }))) console.log(item);
 * ```
 */
export function jsonArray<Options extends JsonArrayOptions = object>(
  options?: Options & JsonArrayOptions & Record<Exclude<keyof Options, keyof JsonArrayOptions>, never>,
): Codec<ReadValue<ReturnType<typeof json<Options>>>, never>;
export function jsonArray(options: JsonArrayOptions = {}): Codec<unknown, never> {
  checkOptions(options);
  const { path = [], schema, parse, maxFrameSize } = options;
  const keys: unknown[] = Array.isArray(path) ? Array.from(path) : [undefined];
  if (!keys.every((key) => typeof key === "string")) throw misuse("path", "an array of keys", path);
  const maxDepth = checkLimit("maxDepth", options.maxDepth) ?? 1000;
  checkLimit("maxFrameSize", maxFrameSize);
  const values = within({ decoder: () => new ElementDecoder(keys, maxDepth) }, json({ schema, parse, maxDepth }));
  return {
    name: "jsonArray",
    maxFrameSize,
    // As in `json`, a number does not end by its own bytes.
    framedBy: "end",
    decoder: () => (schema || parse ? values.decoder() : new RunDecoder(values.decoder(), maxDepth)),
  };
}
