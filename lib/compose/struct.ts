import { compose, type Put, type Steps, type Take } from "./compose.js";
import { misuse } from "../base/check.js";
import type { Codec } from "../framing/codec.js";
import { describe, messageOf } from "../base/describe.js";
import { cannotWrite } from "../framing/encoded.js";
import { EncodeError } from "../base/errors.js";
import type { Format, ReadValue, WriteValue } from "../codecs/format-types.js";
import { resolveFormat } from "../codecs/formats.js";

type Values = Record<string, unknown>;

/**
 * A format that reads and writes fields in the order of their keys, as the steps of a `compose`. A field's own limit
 * bounds that field, and the frame limit covers them all.
 */
export function struct<Fields extends Readonly<Record<string, Format>>>(
  fields: Fields,
): Codec<
  { -readonly [Name in keyof Fields]: ReadValue<Fields[Name]> },
  { readonly [Name in keyof Fields]: WriteValue<Fields[Name]> }
>;
export function struct(formats: Readonly<Record<string, Format>>): Codec<unknown, never> {
  if (typeof formats !== "object" || !formats || Array.isArray(formats)) {
    throw misuse("fields", "an object of formats", formats);
  }
  const fields = Object.entries(formats).map(([name, format]) => ({ name, codec: resolveFormat(format) }));
  // A copy of this owns every field, so that assigning to "__proto__" sets a value and not the prototype.
  const blank: Values = Object.fromEntries(fields.map(({ name }) => [name, undefined]));

  function* read(take: Take): Steps<Values> {
    const values = { ...blank };
    for (const { name, codec } of fields) values[name] = yield* take(codec);
    return values;
  }

  function write(values: Values, put: Put): void {
    if (typeof values !== "object" || !values) throw cannotWrite(values, "struct", "it takes an object");
    for (const { name, codec } of fields) {
      try {
        put(codec, name in Object.prototype && !Object.hasOwn(values, name) ? undefined : values[name]);
      } catch (cause) {
        throw new EncodeError(`In the struct field ${describe(name)}: ${messageOf(cause)}`, { cause });
      }
    }
  }

  return {
    ...(fields.every(({ codec }) => codec.encode !== undefined) ? compose(read, write) : compose(read)),
    name: "struct",
    textMessages: fields.every(({ codec }) => codec.textMessages),
  };
}
