/** What stands for the count of an array or a map that a marker ends. */
export const OPEN_ARRAY = -1;
export const OPEN_MAP = -2;
/** An open map that has had a key and waits for its value. */
const OPEN_PAIR = -3;

/** The unsigned big-endian number in a range. One past 2^53 is rounded, and is past every limit anyway. */
export function readCount(bytes: Uint8Array, from: number, to: number): number {
  let count = 0;
  while (from < to) count = count * 256 + bytes[from++];
  return count;
}

/**
 * Finds the end of one item of a self-delimiting encoding, and keeps one number for each open container. A subclass
 * reads the heads: the first bytes of each item, which say how many bytes or items belong to it.
 */
export abstract class ItemScanner {
  /** Why the bytes are no item, once that is known. */
  fault: string | undefined;
  /** The bytes that are still to come after the last head. */
  content = 0;
  /** The items that have been announced and not begun. Each takes at least a byte. */
  owed = 1;

  readonly #maxDepth: number;
  /** The items left in the innermost container, or the kind of open container that it is. */
  #left = 1;
  readonly #outer: number[] = [];

  constructor(maxDepth: number) {
    this.#maxDepth = maxDepth;
  }

  /** Whether the last head of the item has been read. */
  get isMeasured(): boolean {
    return this.#left === 0;
  }

  get isDone(): boolean {
    return this.#left === 0 && this.content === 0;
  }

  /**
   * Goes on from index `at`, and returns where it stopped: at the item's end, after the head that has a fault, at what
   * has not arrived, or as soon as the item must reach past index `latest`.
   */
  scan(bytes: Uint8Array, at: number, latest = Infinity): number {
    while (at + this.content + this.owed <= latest) {
      const here = Math.min(this.content, bytes.length - at);
      at += here;
      this.content -= here;
      if (at === bytes.length || this.#left === 0) break;
      const end = at + this.headSize(bytes[at]);
      if (end > bytes.length) break;
      this.readHead(bytes, at, end);
      at = end;
      if (this.fault !== undefined) break;
      while (this.#left === 0 && this.#outer.length > 0) this.#left = this.#outer.pop() as number;
    }
    return at;
  }

  /** Makes a scanner that is done ready for the next item. */
  restart(): void {
    this.#left = this.owed = 1;
  }

  /** The size of the head that starts with this byte. */
  protected abstract headSize(first: number): number;

  /** Reports what a head means through the methods below, or sets `fault`. */
  protected abstract readHead(bytes: Uint8Array, from: number, to: number): void;

  /** An item with `content` bytes after its head. */
  protected scalar(content: number): void {
    this.content = content;
    if (this.#left > 0) {
      this.#left--;
      this.owed--;
    } else if (this.#left !== OPEN_ARRAY) {
      this.#left = this.#left === OPEN_MAP ? OPEN_PAIR : OPEN_MAP;
    }
  }

  /** An item that holds `count` items, or an open one. */
  protected container(count: number): void {
    this.scalar(0);
    if (this.#outer.push(this.#left) > this.#maxDepth) {
      this.fault = `it nests deeper than the ${this.#maxDepth} levels that \`maxDepth\` allows`;
    }
    this.#left = count;
    if (count > 0) this.owed += count;
  }

  /** The marker that ends an open container. Returns false if none can end here. */
  protected close(): boolean {
    if (this.#left !== OPEN_ARRAY && this.#left !== OPEN_MAP) return false;
    this.#left = 0;
    return true;
  }
}
