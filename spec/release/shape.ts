/** What a program can see of an exported value at run time. */
export interface PinnedValue {
  readonly type: string;
  /** For a class: the classes that it extends, and its methods and accessors. */
  readonly members: readonly string[];
  /** For an error class: what its instances carry. */
  readonly error?: { readonly name: string; readonly code?: string };
}

type ErrorClass = new (message: string, details: object) => Error & { code?: string };

export function shapeOf(value: unknown): PinnedValue {
  const members: string[] = [];
  const { prototype } = Object(value) as { prototype?: object };
  for (let level = prototype; level && level !== Object.prototype; level = Object.getPrototypeOf(level) as object) {
    if (level !== prototype) members.push(`extends ${level.constructor.name}`);
    if (level === Error.prototype) break;
    members.push(
      ...Reflect.ownKeys(level)
        .map(String)
        .filter((key) => key !== "constructor"),
    );
  }
  if (!(prototype instanceof Error)) return { type: typeof value, members };
  const { name, code } = new (value as ErrorClass)("ERR message", {});
  return { type: typeof value, members, error: { name, ...(typeof code === "string" && { code }) } };
}
