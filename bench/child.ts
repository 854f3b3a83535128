import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";

/** Where the bundled worker is, and which Node runs it. */
export interface Runtime {
  readonly node: string;
  readonly worker: string;
}

/** A process of its own that runs the worker's jobs, one at a time. */
export class Child {
  readonly #process: ChildProcess;
  readonly #exited: Promise<unknown>;

  constructor({ node, worker }: Runtime = { node: process.execPath, worker: process.argv[1] }) {
    this.#process = fork(worker, { execPath: node, execArgv: ["--expose-gc", "--no-deprecation"] });
    this.#exited = once(this.#process, "exit");
  }

  async call<T = number>(job: string, ...args: unknown[]): Promise<T> {
    this.#process.send({ job, args });
    const [result] = (await Promise.race([once(this.#process, "message"), this.#exited.then(() => [])])) as [
      { value: T }?,
    ];
    if (!result) throw new Error(`The job ${job}(${args.join(", ")}) failed`);
    return result.value;
  }

  /** Ends it before it can react to the end of its peers. */
  kill(): void {
    this.#process.kill("SIGKILL");
  }

  async stop(): Promise<void> {
    if (this.#process.connected) this.#process.disconnect();
    await this.#exited;
  }
}

/** Runs one job in a new process. */
export async function alone<T = number>(runtime: Runtime, job: string, ...args: unknown[]): Promise<T> {
  const child = new Child(runtime);
  return child.call<T>(job, ...args).finally(() => child.stop());
}
