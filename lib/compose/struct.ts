import type { Bytes } from "../base/bytes.js";
import { misuse } from "../base/check.js";
import { describe, messageOf } from "../base/describe.js";
import { cannotWrite, EncodeError } from "../base/errors.js";
import { fixedFieldOf, withFixedField } from "../base/fixed-field.js";
import type { Format, ReadValue, WriteValue } from "../codecs/format-types.js";
import { resolveFormat } from "../codecs/formats.js";
import type { Codec, Encoded } from "../framing/codec.js";
import { runEncoder } from "../framing/encoded.js";
import { FixedStruct, FixedStructDecoder } from "./fixed-struct.js";
import { joinParts, onePiece } from "./parts.js";
import { blankOf, type Field, StructDecoder, valueOf, type Values } from "./struct-decoder.js";

/** A struct is framed by the first of these that one of its fields is. */
const FRAMINGS = ["messages", "chunks", "end"] as const;

/** The name of a field, unless its format is a `constant`. */
type Named<Name, FieldFormat> = FieldFormat extends { readonly isConstant: true } ? never : Name;

/**
 * A format that reads and writes fields in the order of their keys, as the steps of a `compose`. A field's own limit
 * bounds that field, and the frame limit covers them all.
 *
 * @example
 * ```ts
 * import { open, struct } from "framehandle";
 *
 * const reading = struct({ sensor: "u8", level: "u16be" });
 * console.log(await open(Uint8Array.of(7, 1, 44)).read(reading)); // { sensor: 7, level: 300 }
 * ```
 */
export function struct<Fields extends Readonly<Record<string, Format & { readonly isConstant?: undefined }>>>(
  fields: Fields,
): Codec<
  { -readonly [Name in keyof Fields]: ReadValue<Fields[Name]> },
  { readonly [Name in keyof Fields]: WriteValue<Fields[Name]> }
>;
/** A field that is a `constant` is checked and written, but left out of the value. */
export function struct<Fields extends Readonly<Record<string, Format>>>(
  fields: Fields,
): Codec<
  { -readonly [Name in keyof Fields as Named<Name, Fields[Name]>]: ReadValue<Fields[Name]> },
  { readonly [Name in keyof Fields as Named<Name, Fields[Name]>]: WriteValue<Fields[Name]> }
>;
export function struct(formats: Readonly<Record<string, Format>>): Codec<unknown, never> {
  if (typeof formats !== "object" || !formats || Array.isArray(formats)) {
    throw misuse("fields", "an object of formats", formats);
  }
  const fields = Object.entries(formats).map(([name, format]) => fieldOf(name, resolveFormat(format)));
  const blank = blankOf(fields);
  const codec: Codec<unknown, Values> = {
    name: "struct",
    textMessages: fields.every(({ codec }) => codec.textMessages),
    framedBy: FRAMINGS.find((framing) => fields.some(({ codec }) => codec.framedBy === framing)),
    decoder: () => new StructDecoder(fields, blank),
  };
  if (fields.some(({ codec }) => !codec.encode)) return codec;
  if (fields.length === 0 || fields.some(({ fixed }) => !fixed)) {
    return { ...codec, encode: (values: Values) => encodeFields(fields, values) };
  }
  const fixed = new FixedStruct(fields, blank);
  function encode(values: Values): Encoded {
    const bytes = new Uint8Array(fixed.size);
    return fixed.writeAt(bytes, 0, values) ? bytes : encodeFields(fields, values);
  }
  return withFixedField({ ...codec, decoder: () => new FixedStructDecoder(fields, blank, fixed), encode }, fixed);
}

function fieldOf(name: string, codec: Codec<unknown, unknown> & { readonly isConstant?: unknown }): Field {
  const isConstant = codec.isConstant === true;
  return {
    name,
    codec,
    isConstant,
    maxFrameSize: codec.maxFrameSize,
    fixed: isConstant ? undefined : fixedFieldOf(codec),
  };
}

function encodeFields(fields: readonly Field[], values: Values): Encoded {
  if (typeof values !== "object" || !values) throw cannotWrite(values, "struct", "it takes an object");
  return joinParts(
    fields.map(({ name, codec }): Bytes | string => {
      try {
        return onePiece(runEncoder(codec, valueOf(values, name)));
      } catch (cause) {
        throw new EncodeError(`In the struct field ${describe(name)}: ${messageOf(cause)}`, { cause });
      }
    }),
  );
}
