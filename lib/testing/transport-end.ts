import { hasMethods } from "../base/check.js";
import { type AnyHandle, Handle, open, type Receiver, type Source, toTransport, type Transport } from "../index.js";

/** The same object, with some of its methods replaced. */
function withMethods<T extends object>(target: T, methods: Partial<T>): T {
  return new Proxy({} as T, {
    get(_, key): unknown {
      const member: unknown = Reflect.get(Object.hasOwn(methods, key) ? methods : target, key);
      return typeof member === "function" ? member.bind(target) : member;
    },
  });
}

/** One end of a pair under a handle, watched for what a handle keeps quiet about. An end that is a handle hides that. */
export class TransportEnd {
  readonly handle: AnyHandle;
  /** What `destroy` has thrown. */
  readonly thrown: unknown[] = [];
  chunksHandedOver = 0;
  readonly #transport: Transport | undefined;
  #detached = false;

  constructor(end: Transport | AnyHandle | Source) {
    if (hasMethods<AnyHandle>(end, "swapTransport")) {
      this.handle = end;
      return;
    }
    const transport = (this.#transport = hasMethods<Transport>(end, "start", "destroy") ? end : toTransport(end));
    const start = (receiver: Receiver): void => {
      const data: Receiver["data"] = (chunk) => {
        this.chunksHandedOver++;
        receiver.data(chunk);
      };
      transport.start(withMethods(receiver, { data }));
    };
    const destroy = (reason?: Error): void => {
      try {
        transport.destroy(reason);
      } catch (error) {
        this.thrown.push(error);
      }
    };
    const detach = (): Promise<void> | void => {
      this.#detached = true;
      return transport.detach?.();
    };
    this.handle = new Handle(withMethods(transport, { start, destroy, ...(transport.detach && { detach }) }));
  }

  get canDetach(): boolean {
    return this.#transport?.detach !== undefined;
  }

  /** A source that was detached is nobody's, so both ways to release it are tried. */
  release(): void {
    this.handle.destroy();
    if (!this.#detached) return;
    for (const release of [() => this.#transport?.destroy(), () => open(this.handle.source as Source).destroy()]) {
      try {
        release();
      } catch {
        // Neither is promised to work.
      }
    }
  }
}
