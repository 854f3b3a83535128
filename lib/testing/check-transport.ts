import { type AnyHandle, Handle, type Source, toTransport, type Transport } from "../index.js";
import { eventually } from "./patience.js";
import { show } from "./show.js";
import { type Scene, SCENES } from "./transport-checks.js";
import { TransportTrial } from "./transport-trial.js";

/** Makes two fresh ends, joined to each other: transports, handles, or anything that `open` takes. */
export type MakePair = () =>
  readonly (Transport | AnyHandle | Source)[] | PromiseLike<readonly (Transport | AnyHandle | Source)[]>;

/** What {@link checkTransport} takes. */
export interface CheckTransportOptions {
  /** Milliseconds that one step may take. Time in which the process does not get to run is not counted. Default: 3000. */
  readonly timeout?: number;
  /** Counts what the ends hold open, such as sockets. Once a pair is released, it must be back down. Default: none. */
  readonly countOpen?: () => number;
}

const DEFAULT_TIMEOUT = 3000;

function has<T extends object>(value: unknown, method: keyof T): value is T {
  return typeof (value as Partial<T> | null | undefined)?.[method] === "function";
}

/** A handle keeps quiet about a `destroy` that throws, so a transport is watched for that. */
function toHandle(end: Transport | AnyHandle | Source, destroyFailed: (error: unknown) => void): AnyHandle {
  if (has<AnyHandle>(end, "swapTransport")) return end;
  const transport = has<Transport>(end, "start") && has<Transport>(end, "destroy") ? end : toTransport(end);
  const destroy = (reason?: Error): void => {
    try {
      transport.destroy(reason);
    } catch (error) {
      destroyFailed(error);
    }
  };
  return new Handle(
    new Proxy({} as Transport, {
      get(_, key): unknown {
        const member: unknown = Reflect.get(transport, key);
        return key === "destroy" ? destroy : typeof member === "function" ? member.bind(transport) : member;
      },
    }),
  );
}

async function playScene(
  scene: Scene,
  from: number,
  makePair: MakePair,
  options: CheckTransportOptions,
): Promise<void> {
  const { timeout = DEFAULT_TIMEOUT, countOpen = () => 0 } = options;
  const trial = new TransportTrial(scene.check, timeout);
  const openBefore = countOpen();
  const made = await trial.settles("`makePair()`", Promise.resolve(makePair()));
  if (made.status === "rejected") throw made.reason;
  if (!Array.isArray(made.value) || made.value.length !== 2) {
    throw new TypeError(`Expected \`makePair\` to give an array of two ends, got ${show(made.value)}`);
  }
  const thrown: unknown[] = [];
  const handles: AnyHandle[] = [];
  try {
    for (const end of made.value as Awaited<ReturnType<MakePair>>)
      handles.push(toHandle(end, (error) => thrown.push(error)));
    if (!handles.some(({ capabilities }) => capabilities.write)) {
      throw new TypeError("Expected `makePair` to give an end that can write, but both are read-only");
    }
    const [sender, receiver] = [handles[from], handles[1 - from]];
    trial.situation = `from end ${from} to end ${1 - from}`;
    if (sender.capabilities.write && scene.applies?.(sender, receiver) !== false)
      await scene.play(trial, sender, receiver);
  } finally {
    for (const handle of handles) handle.destroy();
  }
  if (scene.check !== "clean-up") return;
  if (thrown.length > 0) throw trial.error(`\`destroy\` throws ${show(thrown[0])}`, thrown[0]);
  if (await eventually(() => countOpen() <= openBefore, timeout)) return;
  throw trial.error(`\`countOpen\` stays at ${countOpen()}, up from ${openBefore}`);
}

/**
 * Checks that a transport keeps the contract: order, message boundaries, backpressure, half-close, close, failure and
 * clean-up, each as far as the transport claims to be able to. It calls `makePair` for each case and releases every
 * pair. Resolves if all holds, and rejects with a `CheckError` that names the simplest failing case.
 */
export async function checkTransport(makePair: MakePair, options: CheckTransportOptions = {}): Promise<void> {
  if (typeof makePair !== "function")
    throw new TypeError(`Expected \`makePair\` to be a function, got ${show(makePair)}`);
  const { timeout = DEFAULT_TIMEOUT } = options;
  if (typeof timeout !== "number" || !(timeout > 0)) {
    throw new RangeError(`Expected \`timeout\` to be milliseconds above 0, got ${show(timeout)}`);
  }
  for (const scene of SCENES) for (const from of [0, 1]) await playScene(scene, from, makePair, options);
}
