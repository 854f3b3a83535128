import { type AnyHandle, type Bytes, isHandleError } from "../index.js";
import { firstDifference, joinBytes } from "./bytes.js";
import { CheckError, type TransportCheck } from "./check-error.js";
import { patiently, STILL_WAITING } from "./patience.js";
import { show } from "./show.js";

/** One check of a transport under way: bounds each step, and words the verdict. */
export class TransportTrial {
  /** What the check is doing, for a failure's message. */
  situation = "";

  constructor(
    readonly check: TransportCheck,
    readonly timeout: number,
  ) {}

  error(problem: string, cause?: unknown): CheckError {
    const where = this.situation && ` (${this.situation})`;
    return new CheckError(`The transport fails the ${this.check} check${where}: ${problem}`, {
      check: this.check,
      cause,
    });
  }

  /** A call must settle, either way. */
  async settles<T>(what: string, call: Promise<T>): Promise<PromiseSettledResult<T>> {
    const results = await patiently(Promise.allSettled([call]), this.timeout);
    if (results !== STILL_WAITING) return results[0];
    throw this.error(`${what} has not settled after ${this.timeout} ms; \`timeout\` allows more time`);
  }

  async succeeds<T>(what: string, call: Promise<T>): Promise<T> {
    const result = await this.settles(what, call);
    if (result.status === "fulfilled") return result.value;
    throw this.error(`${what} rejects with ${show(result.reason)}`, result.reason);
  }

  /** Reads as many bytes as were sent, and compares them only then, so that a reused buffer shows. */
  async receives(handle: AnyHandle, sent: readonly Bytes[]): Promise<void> {
    const expected = joinBytes(sent);
    const pieces: Bytes[] = [];
    for (let size = 0; size < expected.length; size += pieces[pieces.length - 1].length) {
      pieces.push(await this.succeeds(`the read behind byte ${size} of ${expected.length}`, handle.read("raw")));
    }
    const found = joinBytes(pieces);
    const at = firstDifference(expected, found);
    if (at < 0) return;
    const [wanted, got] = [expected, found].map((bytes) => show(bytes.subarray(at, at + 8)));
    throw this.error(`at offset ${at}, expected ${wanted} but found ${got}`);
  }

  /** Nothing more arrives, and the end is clean. */
  async receivesEnd(handle: AnyHandle): Promise<void> {
    const result = await this.settles("the read that waits for the end", handle.read("raw"));
    if (result.status === "fulfilled") throw this.error(`expected the end but found ${show(result.value)}`);
    const reason: unknown = result.reason;
    if (!isHandleError(reason, "END_OF_STREAM"))
      throw this.error(`expected a clean end but found ${show(reason)}`, reason);
  }
}
