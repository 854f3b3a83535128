/** Anything that `resp` reads. `Bulk` is the type of a bulk string: `string`, or `Bytes` with `binary: true`. */
export type RespValue<Bulk = string> =
  | Bulk
  | string
  | number
  | bigint
  | boolean
  | null
  | RespValue<Bulk>[]
  | Map<RespValue<Bulk>, RespValue<Bulk>>
  | Set<RespValue<Bulk>>
  | RespError
  | RespPush<Bulk>
  | RespAttributed<Bulk>;

/** What a client writes: a command's name and arguments. Each is sent as a bulk string. */
export type RespCommand = readonly (string | number | bigint | Uint8Array)[];

/** What a server writes. It includes all that a client reads, so that a proxy can pass replies on. */
export type RespReply =
  | Uint8Array
  | string
  | number
  | bigint
  | boolean
  | null
  | readonly RespReply[]
  | ReadonlyMap<RespReply, RespReply>
  | ReadonlySet<RespReply>
  | RespStatus
  | RespError
  | RespPush<RespReply>
  | RespAttributed<RespReply>;

/** Makes `instanceof` hold across the ES module and CommonJS builds. */
function brand(type: { prototype: object }, name: string): void {
  const key = Symbol.for(`framehandle.${name}`);
  Object.defineProperty(type.prototype, key, { value: true });
  Object.defineProperty(type, Symbol.hasInstance, {
    value(this: unknown, value: unknown): boolean {
      if (this !== type) return Function.prototype[Symbol.hasInstance].call(this, value);
      return typeof value === "object" && value !== null && key in value;
    },
  });
}

/**
 * A simple string for a server to write, such as "OK". A plain string is written as a bulk string.
 *
 * @example
 * ```ts
 * import { encodeFrame } from "framehandle";
 * import { resp, RespStatus } from "framehandle/protocols";
 *
 * encodeFrame(resp({ role: "server" }), new RespStatus("OK")); // +OK CRLF
 * ```
 */
export class RespStatus {
  static {
    brand(this, "RespStatus");
  }
  /** One line of text. */
  readonly text: string;

  /** Takes the one member. */
  constructor(text: string) {
    this.text = text;
  }
}

/** An error reply. It is read as a value and never thrown, since it may be one element of an array. */
export class RespError extends Error {
  static {
    brand(this, "RespError");
    Object.assign(this.prototype, { name: "RespError" });
  }
  /** The class's name. */
  declare readonly name: "RespError";
  /** The message's first word, such as "ERR" or "WRONGTYPE". */
  readonly code: string;

  /** `message` is the whole reply, code included. */
  constructor(message: string) {
    super(message);
    const space = message.indexOf(" ");
    this.code = space < 0 ? message : message.slice(0, space);
  }
}

/** A RESP3 push: data that answers no command, such as a published message. */
export class RespPush<Bulk = string> {
  static {
    brand(this, "RespPush");
  }
  /** The first element, such as "message" or "invalidate". It is text even with `binary: true`. */
  readonly kind: string;
  /** The other elements. */
  readonly data: RespValue<Bulk>[];

  /** Takes the two members. */
  constructor(kind: string, data: RespValue<Bulk>[]) {
    this.kind = kind;
    this.data = data;
  }
}

/** A value with the RESP3 attributes that came in front of it. Only `attributes: true` gives these. */
export class RespAttributed<Bulk = string> {
  static {
    brand(this, "RespAttributed");
  }
  /** The value that the attributes describe. */
  readonly value: RespValue<Bulk>;
  /** The attributes. */
  readonly attributes: Map<RespValue<Bulk>, RespValue<Bulk>>;

  /** Takes the two members. */
  constructor(value: RespValue<Bulk>, attributes: Map<RespValue<Bulk>, RespValue<Bulk>>) {
    this.value = value;
    this.attributes = attributes;
  }
}

/** A stack trace would only show the decoder, and would cost many times the reply's own time and memory. */
export function errorWithoutStack(message: string): RespError {
  const limit: unknown = Reflect.get(Error, "stackTraceLimit");
  const lowered = typeof limit === "number" && Reflect.set(Error, "stackTraceLimit", 0);
  try {
    return new RespError(message);
  } finally {
    if (lowered) Reflect.set(Error, "stackTraceLimit", limit);
  }
}
