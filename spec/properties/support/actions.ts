import fc from "fast-check";

/** The name of a session's method, and its arguments. */
export type Action<Session> = [keyof Session, ...unknown[]];

export function actionOf<Session>(weight: number, name: keyof Session, ...parameters: fc.Arbitrary<unknown>[]) {
  return { weight, arbitrary: fc.tuple(fc.constant(name), ...parameters) as fc.Arbitrary<Action<Session>> };
}

/** An action that returns no promise is followed by the next at once, as calls that a program makes together. */
export async function perform<Session>(session: Session, script: Action<Session>[]) {
  for (const [name, ...parameters] of script) {
    const done = (session[name] as (...parameters: unknown[]) => unknown)(...parameters);
    if (done instanceof Promise) await done;
  }
}
