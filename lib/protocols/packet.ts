import {
  type AnyCodec,
  type Bytes,
  type Codec,
  int,
  type IntegerType,
  lengthPrefixed,
  type LengthPrefixedOptions,
  type ReadValue,
  rest,
  struct,
  within,
  type WriteValue,
} from "../index.js";
import { checkOption } from "./arguments.js";

/** The fields in front of a packet's payload, in wire order. Each is an integer type or a codec. */
export type PacketFields = Readonly<Record<string, IntegerType | AnyCodec>>;

/** What {@link packet} takes. The length is chosen as for `lengthPrefixed`, and covers the fields and the payload. */
export interface PacketOptions<
  Fields extends PacketFields = PacketFields,
  Payload extends AnyCodec = AnyCodec,
> extends Pick<LengthPrefixedOptions, "prefix" | "separator" | "pack" | "adjust" | "maxFrameSize"> {
  /** What stands between the length and the payload; `{}` for nothing. Default: `{ type: "u16be" }`. */
  readonly fields?: Fields;
  /** The format of the payload, which must fill the packet. Default: its bytes. */
  readonly payload?: Payload;
}

type FieldCodec<Field> = Field extends IntegerType
  ? Codec<Field extends `${string}64${string}` ? bigint : number, number | bigint>
  : Field;

type Members<Fields, Payload> = Fields & { payload: Payload };

type PacketCodec<Formats> = Codec<
  { -readonly [Name in keyof Formats]: ReadValue<FieldCodec<Formats[Name]>> },
  { readonly [Name in keyof Formats]: WriteValue<FieldCodec<Formats[Name]>> }
>;

/**
 * A length, then a type and a payload, as `{ type, payload }`.
 *
 *     | length: u32be | type: u16be | payload |
 *
 * A packet that is too short for its fields, or whose payload is bad, is a recoverable `BadFrameError`.
 */
export function packet<
  const Fields extends PacketFields = { type: "u16be" },
  Payload extends AnyCodec = Codec<Bytes, Uint8Array | string>,
>(options?: PacketOptions<Fields, Payload>): PacketCodec<Members<Fields, Payload>>;
export function packet(options: PacketOptions = {}): AnyCodec {
  checkOption("options", options, "object", "an object");
  const { fields = { type: "u16be" }, payload = rest(), prefix, separator, pack, adjust, maxFrameSize } = options;
  checkOption("fields", fields, "object", "an object of integer types and codecs", !Array.isArray(fields));
  if ("type" in options) throw new TypeError('Expected a packet\'s type in `fields`, as in { fields: { type: "u8" } }');
  const formats = Object.entries(fields).map(([name, field]): [string, AnyCodec] => {
    if (name === "payload") throw new RangeError("Expected no `payload` in `fields`; it is an option of its own");
    // An object lists such keys first, whatever order they were written in.
    if (/^\d+$/.test(name)) throw new RangeError(`Expected each key of \`fields\` to be a name, got ${name}`);
    return [name, typeof field === "string" ? int({ type: field }) : field];
  });
  const outer = lengthPrefixed({ prefix, separator, pack, adjust, maxFrameSize });
  return { ...within(outer, struct({ ...Object.fromEntries(formats), payload })), name: "packet" };
}
