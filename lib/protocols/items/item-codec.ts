import { isBytes } from "../../base/bytes.js";
import { checkLimit, checkOptions } from "../../base/check.js";
import { cannotWrite } from "../../base/errors.js";
import { type Bytes, type Codec, type Decoder, type Input, map, type More, type Run } from "../../index.js";
import type { ItemScanner } from "./item-scanner.js";

/** What `cborItem` and `msgpackItem` take. */
export interface ItemOptions<Read = Bytes, Write = Uint8Array> {
  /** Turns an item's bytes into a value. What it throws is a recoverable bad frame. Default: the bytes are the value. */
  readonly decode?: ((item: Bytes) => Read) | undefined;
  /** Turns a value into the bytes of one item. Default: writes take those bytes. */
  readonly encode?: ((value: Write) => Uint8Array) | undefined;
  /** How deep arrays and maps may nest in an item that is read. Default: 1,000. */
  readonly maxDepth?: number | undefined;
  /** The largest item read, with all its heads. Default: the handle's. */
  readonly maxFrameSize?: number | undefined;
}

type ScannerClass = new (maxDepth: number) => ItemScanner;

function dropItem(scanner: ItemScanner): Decoder<void> {
  return {
    decode(input) {
      // It skips, so that an error has the offset of the fault however the input was cut.
      input.skip(scanner.scan(input.bytes, input.start) - input.start);
      if (scanner.fault) throw input.badFrame(`in an oversize item that was being dropped, ${scanner.fault}`);
      return scanner.isDone ? undefined : input.more();
    },
  };
}

class ItemDecoder implements Decoder<Bytes> {
  readonly #newScanner: () => ItemScanner;
  readonly #scanner: ItemScanner;
  /** The bytes from the cursor on that have been scanned. */
  #size = 0;

  constructor(newScanner: () => ItemScanner) {
    this.#newScanner = newScanner;
    this.#scanner = newScanner();
  }

  decode(input: Input): Bytes | More {
    if (input.available === 0) return input.more();
    const { start, limit } = input;
    const scanner = this.#scanner;
    const size = scanner.scan(input.bytes, start + this.#size, start + limit) - start;
    const least = size + scanner.content + scanner.owed;
    if (!scanner.fault && least <= limit && !scanner.isDone) {
      this.#size = size;
      return input.more(size + scanner.content);
    }
    input.advance(size);
    if (scanner.fault) throw input.badFrame(`${scanner.fault} (before offset ${input.position})`);
    if (least > limit) throw input.tooLarge({ size: scanner.isMeasured ? least : undefined, drop: dropItem(scanner) });
    this.#size = 0;
    scanner.restart();
    return input.slice(start, start + size);
  }

  decodeRun(input: Input, run: Run<Bytes>): void {
    const scanner = this.#newScanner();
    for (let from = input.start; from < run.to; scanner.restart()) {
      const latest = Math.min(run.to, from + input.limit);
      const end = scanner.scan(input.bytes, from, latest);
      if (scanner.fault || !scanner.isDone || end > latest) return;
      run.add(input.slice(from, end), end);
      from = end;
    }
  }
}

/** Anything but one whole item would put the peer out of step. */
function checkItem(name: string, scanner: ItemScanner, item: unknown): Uint8Array {
  let reason = "it takes the bytes of one item, or an `encode` that gives them";
  if (isBytes(item)) {
    const end = scanner.scan(item, 0);
    if (!scanner.fault && scanner.isDone && end === item.length) return item;
    reason = scanner.fault ?? (scanner.isDone ? "more follows the first item" : "the item is not whole");
  }
  throw cannotWrite(item, name, reason);
}

export function itemCodec<Read, Write>(
  name: string,
  Scanner: ScannerClass,
  options: ItemOptions<Read, Write>,
): Codec<Read, Write> {
  checkOptions(options);
  const maxDepth = checkLimit("maxDepth", options.maxDepth) ?? 1000;
  const items: Codec<Bytes, Uint8Array> = {
    name,
    maxFrameSize: checkLimit("maxFrameSize", options.maxFrameSize),
    decoder: () => new ItemDecoder(() => new Scanner(maxDepth)),
    encode: (item) => checkItem(name, new Scanner(Infinity), item),
  };
  return map(items, options as Required<ItemOptions<Read, Write>>);
}
