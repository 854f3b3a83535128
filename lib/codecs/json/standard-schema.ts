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
