import { checkCallback, hasMethods, misuse } from "../../base/check.js";
import type { Input } from "../../framing/codec.js";
import { messageOf } from "../../base/describe.js";
import { cannotWrite } from "../../framing/encoded.js";

/** The part of a Standard Schema that the JSON formats use. Zod, Valibot and ArkType schemas all have it. */
export interface StandardSchema<Output = unknown> {
  /** The schema's standard interface. */
  readonly "~standard": {
    /** Checks a value. A schema that answers with a promise cannot be used. */
    readonly validate: (value: unknown) => SchemaResult<Output> | Promise<SchemaResult<Output>>;
    /** Carries the output's type; it need not exist at run time. */
    readonly types?: { readonly output: Output } | undefined;
  };
}

/** A schema's verdict: the value to use, or what is wrong. */
export type SchemaResult<Output> =
  | { readonly value: Output; readonly issues?: undefined }
  | {
      readonly issues: readonly {
        readonly message: string;
        readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
      }[];
    };

/** What both JSON formats take. */
export interface JsonValueOptions {
  /** Turns one value's text into the value. What it throws is a recoverable bad frame. Default: `JSON.parse`. */
  readonly parse?: ((text: string) => unknown) | undefined;
  /** Turns a value into its text. Default: `JSON.stringify`. */
  stringify?(this: void, value: unknown): string | undefined;
  /** A synchronous Standard Schema that checks and types each value read. A failure is a recoverable bad frame. */
  readonly schema?: StandardSchema | undefined;
}

/** What a JSON format gives: the output of `schema`, or else the result of `parse`, or else `unknown`. */
export type JsonValue<Options> = Options extends { readonly schema: StandardSchema<infer Output> }
  ? Output
  : Options extends { readonly parse: (text: string) => infer Parsed; readonly schema?: undefined }
    ? unknown extends Parsed
      ? unknown
      : Parsed
    : unknown;

/** Turns the text of a frame that the cursor has passed into its value. */
export type ValueReader = (input: Input, text: string) => unknown;

type Verdict = ReturnType<StandardSchema["~standard"]["validate"]>;

function validated(input: Input, result: Verdict): unknown {
  if (hasMethods<Promise<SchemaResult<unknown>>>(result, "then")) {
    result.then(undefined, () => undefined);
    throw misuse("schema", "synchronous", result);
  }
  if (!result.issues) return result.value;
  const issue = result.issues.at(0);
  const path = issue?.path?.map((step) => String(typeof step === "object" ? step.key : step)).join(".");
  const message = `${path ? `${path}: ` : ""}${issue?.message}`;
  throw input.badFrame(`\`schema\` refuses it: ${messageOf({ message })}`, { recoverable: true, cause: result.issues });
}

/** `hint` may add a likely cause to the message for text that does not parse. */
export function valueReader(options: JsonValueOptions, hint?: (text: string) => string): ValueReader {
  const parse: (text: string) => unknown = checkCallback("parse", options.parse) ?? JSON.parse;
  const { schema } = options;
  if (schema !== undefined && !hasMethods<StandardSchema["~standard"]>(schema?.["~standard"], "validate")) {
    throw misuse("schema", "a Standard Schema", schema);
  }
  return (input, text) => {
    let verdict: Verdict;
    try {
      const value = parse(text);
      if (!schema) return value;
      verdict = schema["~standard"].validate(value);
    } catch (cause) {
      throw input.badFrame(messageOf(cause) + (hint?.(text) ?? ""), { recoverable: true, cause });
    }
    return validated(input, verdict);
  };
}

export function valueWriter(options: JsonValueOptions, format: string): (value: unknown) => string {
  const stringify = checkCallback("stringify", options.stringify) ?? JSON.stringify;
  return (value) => {
    let text: unknown;
    try {
      text = stringify(value);
    } catch (cause) {
      throw cannotWrite(value, format, messageOf(cause), cause);
    }
    // NaN and the infinities would read back as null.
    if (typeof text === "string" && text !== "" && (typeof value !== "number" || text !== "null")) return text;
    throw cannotWrite(value, format, "JSON has no such value; see `stringify`");
  };
}
