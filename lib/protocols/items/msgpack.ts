import type { Bytes, Codec } from "../../index.js";
import { itemCodec, type ItemOptions } from "./item-codec.js";
import { ItemScanner, readCount } from "./item-scanner.js";

const FIXMAP = 0x80;
const FIXARRAY = 0x90;
const FIXSTR = 0xa0;
const NIL = 0xc0;
const NEVER_USED = 0xc1;
const ARRAY_16 = 0xdc;
const MAP_16 = 0xde;
const NEGATIVE_FIXINT = 0xe0;

/** For each first byte from `NIL` on, the size of the count that follows it, and of its content if that is fixed. */
// prettier-ignore
const COUNT_SIZES = [
  0, 0, 0, 0, /* bin */ 1, 2, 4, /* ext */ 1, 2, 4, /* float */ 0, 0, /* uint */ 0, 0, 0, 0, /* int */ 0, 0, 0, 0,
  /* fixext */ 0, 0, 0, 0, 0, /* str */ 1, 2, 4, /* array */ 2, 4, /* map */ 2, 4,
];
// prettier-ignore
const FIXED_SIZES = [
  0, 0, 0, 0, /* bin */ 0, 0, 0, /* ext */ 1, 1, 1, /* float */ 4, 8, /* uint */ 1, 2, 4, 8, /* int */ 1, 2, 4, 8,
  /* fixext */ 2, 3, 5, 9, 17, /* str */ 0, 0, 0,
];

class MsgpackScanner extends ItemScanner {
  protected headSize(first: number): number {
    return first < NIL || first >= NEGATIVE_FIXINT ? 1 : 1 + COUNT_SIZES[first - NIL];
  }

  protected readHead(bytes: Uint8Array, from: number, to: number): void {
    const first = bytes[from];
    const count = readCount(bytes, from + 1, to);
    if (first < FIXMAP || first >= NEGATIVE_FIXINT) this.scalar(0);
    else if (first < FIXARRAY) this.container(2 * (first - FIXMAP));
    else if (first < FIXSTR) this.container(first - FIXARRAY);
    else if (first < NIL) this.scalar(first - FIXSTR);
    else if (first === NEVER_USED) this.fault = "the byte 0xc1 starts no MessagePack item";
    else if (first < ARRAY_16) this.scalar(count + FIXED_SIZES[first - NIL]);
    else this.container(first < MAP_16 ? count : 2 * count);
  }
}

/**
 * MessagePack items back to back with no length before them, as Fluentd and MessagePack-RPC send them. It only finds
 * each item's end, and gives its bytes or what `decode` makes of them.
 *
 *     | 92 01 02 | a1 61 | c0 |      [1, 2], "a", null
 *
 * @example
 * ```ts
 * import { decode, encode } from "@msgpack/msgpack";
 * import { pair } from "framehandle";
 * import { msgpackItem } from "framehandle/protocols";
 *
 * const [near, far] = pair();
 * const msgpack = msgpackItem({ decode, encode });
 * await near.write(msgpack, { id: 7 });
 * console.log(await far.read(msgpack));
 * ```
 */
export function msgpackItem<Read = Bytes, Write = unknown>(
  options: ItemOptions<Read, Write> & { readonly encode: object },
): NoInfer<Codec<Read, Write>>;
/** MessagePack items back to back. Without `encode`, a write takes the bytes of one item. */
export function msgpackItem<Read = Bytes, Write = Uint8Array>(
  options?: ItemOptions<Read, Write>,
): NoInfer<Codec<Read, Write>>;
export function msgpackItem<Read, Write>(options: ItemOptions<Read, Write> = {}): Codec<Read, Write> {
  return itemCodec("msgpackItem", MsgpackScanner, options);
}
