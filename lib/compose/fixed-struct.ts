import type { Bytes } from "../base/bytes.js";
import type { FixedField, Slicer } from "../base/fixed-field.js";
import { plainConstructor } from "../base/short-lived.js";
import type { Input, More, Run } from "../framing/codec.js";
import { type Field, StructDecoder, valueOf, type Values } from "./struct-decoder.js";

/** Reads a field of the struct at an index of `view`, which shows `input.bytes`. */
type Getter = (view: DataView, at: number, input: Input) => unknown;
type RecordClass = new (view: DataView, at: number, input: Input) => Values;

/** One field, and its distance from the struct's start. */
interface Slot {
  readonly name: string;
  readonly field: FixedField;
  readonly offset: number;
}

/** A function of its own for each kind of number, since the compiler turns each into a single load. */
function getterOf({ field, offset }: Slot): Getter {
  const little = field.numberType?.endsWith("le");
  switch (field.numberType?.slice(0, 3)) {
    case "u8":
      return (view, at) => view.getUint8(at + offset);
    case "i8":
      return (view, at) => view.getInt8(at + offset);
    case "u16":
      return (view, at) => view.getUint16(at + offset, little);
    case "i16":
      return (view, at) => view.getInt16(at + offset, little);
    case "u32":
      return (view, at) => view.getUint32(at + offset, little);
    case "i32":
      return (view, at) => view.getInt32(at + offset, little);
    case "f32":
      return (view, at) => view.getFloat32(at + offset, little);
    case "f64":
      return (view, at) => view.getFloat64(at + offset, little);
    default:
      return (_, at, input) => field.readAt(input, input.bytes, at + offset);
  }
}

/**
 * A constructor of plain objects. The first fields each have a line of their own: an assignment that only ever sees
 * one name is several times as fast as one in a loop, and comes close to an object literal.
 */
function recordClassOf(slots: readonly Slot[]): RecordClass {
  const names = slots.map(({ name }) => name);
  const getters = slots.map(getterOf);
  const [n0, n1, n2, n3, n4, n5, n6, n7] = names;
  const [g0, g1, g2, g3, g4, g5, g6, g7] = getters;
  const count = slots.length;
  function Record(this: Values, view: DataView, at: number, input: Input): void {
    this[n0] = g0(view, at, input);
    if (count > 1) this[n1] = g1(view, at, input);
    if (count > 2) this[n2] = g2(view, at, input);
    if (count > 3) this[n3] = g3(view, at, input);
    if (count > 4) this[n4] = g4(view, at, input);
    if (count > 5) this[n5] = g5(view, at, input);
    if (count > 6) this[n6] = g6(view, at, input);
    if (count > 7) this[n7] = g7(view, at, input);
    for (let index = 8; index < count; index++) this[names[index]] = getters[index](view, at, input);
  }
  return plainConstructor(Record);
}

/** A struct whose fields all have a fixed size, and so a fixed offset. */
export class FixedStruct implements FixedField {
  readonly size: number = 0;
  readonly #slots: Slot[] = [];
  readonly #blank: Values | undefined;
  #Record: RecordClass | undefined;

  constructor(fields: readonly Field[], blank: Values | undefined) {
    this.#blank = blank;
    for (const { name, fixed } of fields) {
      const field = fixed as FixedField;
      this.#slots.push({ name, field, offset: this.size });
      this.size += field.size;
    }
  }

  readAt(input: Slicer, bytes: Bytes, at: number): Values {
    const values: Values = this.#blank ? { ...this.#blank } : {};
    for (const { name, field, offset } of this.#slots) values[name] = field.readAt(input, bytes, at + offset);
    return values;
  }

  writeAt(bytes: Bytes, at: number, values: unknown): boolean {
    if (typeof values !== "object" || values === null) return false;
    return this.#slots.every(({ name, field, offset }) =>
      field.writeAt(bytes, at + offset, valueOf(values as Values, name)),
    );
  }

  /** Adds the structs that end by `run.to`. */
  readRun(input: Input, run: Run<Values>): void {
    const { size } = this;
    if (size === 0 || size > input.limit || this.#blank) return;
    const Record = (this.#Record ??= recordClassOf(this.#slots));
    const { buffer, byteOffset, length } = input.bytes;
    const view = new DataView(buffer, byteOffset, length);
    for (let at = input.start, last = run.to - size; at <= last; at += size)
      run.add(new Record(view, at, input), at + size);
  }
}

/** Reads a fixed struct after one bounds check. One that is cut short or oversize is left to the general decoder. */
export class FixedStructDecoder extends StructDecoder {
  readonly #struct: FixedStruct;

  constructor(fields: readonly Field[], blank: Values | undefined, struct: FixedStruct) {
    super(fields, blank);
    this.#struct = struct;
  }

  override decode(input: Input): Values | More {
    const { size } = this.#struct;
    if (!this.isBetweenFrames || size > input.available || size > input.limit) return super.decode(input);
    const values = this.#struct.readAt(input, input.bytes, input.start);
    input.advance(size);
    return values;
  }

  decodeRun(input: Input, run: Run<Values>): void {
    this.#struct.readRun(input, run);
  }
}
