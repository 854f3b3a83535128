// Runs random conversations against a model of the peer, under every combination of a channel's options.
import fc from "fast-check";
import { type ChannelOptions, line } from "framehandle";
import { turn } from "../support/async.js";
import { hex, text } from "../support/bytes.js";
import { scripted, useFakeClock } from "../support/script.js";

type Options = ChannelOptions<string>;

const BAD_LINE = hex("ff0a");
const REPLY_TIMEOUT = 100;
const idOf = (message: string) => (message.startsWith("!") ? undefined : message.split(" ")[0]);

/** A request is its number, a reply is that and the count of messages still to come, and a push starts with "!". */
const MATCHING: Record<string, Options> = {
  order: {},
  isReply: { isReply: (message) => !message.startsWith("!") },
  inOrder: { isReply: (message) => !message.startsWith("!"), inOrder: true },
  content: { isReply: (message, request) => idOf(message) === request },
  id: { requestId: idOf, replyId: idOf },
};

const COMMON = [
  "request",
  "request",
  "replies",
  "answer",
  "answer",
  "answer",
  "push",
  "abort",
  "leave",
  "wait",
] as const;
const FAULTS = ["lose", "double", "spoil", "noise"] as const;
type Event = (typeof COMMON | typeof FAULTS)[number];

class Call {
  readonly abort = new AbortController();
  readonly got: string[] = [];
  readonly whole: string[];
  /** What the peer has yet to send. */
  readonly due: string[];
  leave: (() => unknown) | undefined;
  left = false;
  sent = false;
  settled = false;
  error: unknown;

  constructor(
    readonly id: string,
    length: number,
  ) {
    this.whole = Array.from({ length }, (_, index) => `${id} ${length - 1 - index}`);
    this.due = [...this.whole];
  }
}

/** The peer makes each fault wherever the options promise to survive it. */
class Conversation {
  readonly calls: Call[] = [];
  readonly pushes: string[] = [];
  readonly read: string[] = [];
  readonly ends = scripted();
  readonly channel;
  /** Whether a reply names its request. */
  readonly keyed: boolean;
  /** Whether bad frames fail no request. */
  readonly tolerant: boolean;
  /** Whether a late reply could be taken for another's, so that the peer may send it only between requests. */
  readonly forgetful: boolean;
  faults = 0;
  mostInFlight = 0;
  /** Set once the last message of a long reply was bad, with other requests allowed in flight. */
  #lostEnd = false;

  constructor(
    matching: string,
    readonly options: Options,
  ) {
    const { handle } = this.ends;
    this.keyed = matching === "id" || matching === "content";
    this.tolerant = !!options.onBadFrame && (matching === "id" || options.maxInFlight === 1);
    this.forgetful = !this.keyed && !!options.forgetAbandoned;
    this.channel = handle.channel(line(), options);
    handle.tap((direction, data) => {
      if (direction === "read") return;
      const call = this.calls[Number(text(data))];
      // What was given up before its turn counts as a message that the caller should not have got.
      if (call.abort.signal.aborted || call.left || call.sent) call.got.push("sent in vain");
      call.sent = true;
      const forgets = options.replyId ?? options.forgetAbandoned;
      const waiting = this.owed.filter((other) => !forgets || !(other.abort.signal.aborted || this.faults > 0));
      this.mostInFlight = Math.max(this.mostInFlight, waiting.length);
    });
  }

  get owed(): Call[] {
    return this.calls.filter((call) => call.sent && call.due.length > 0);
  }

  apply(event: Event, pick: number): void {
    const { peer } = this.ends;
    const { isReply, replyId, maxInFlight } = this.options;
    const live = this.owed.filter((call) => !call.error);
    if (this.forgetful && live.length > 0) for (const call of this.owed) if (call.error) call.due.length = 0;
    const { owed } = this;
    const next = owed.at(this.keyed ? pick % (owed.length || 1) : 0);
    const chosen = this.calls.at(pick % (this.calls.length || 1));
    // A forgetful channel gives no sign of whether it still waits for the remainder of a reply.
    const unclear = this.forgetful && owed.some((call) => call.leave);
    if (FAULTS.includes(event as never) || (event === "wait" && this.options.replyTimeout)) this.faults++;

    if (event === "request" || event === "replies") this.#call(event === "request" ? 0 : 1 + (pick % 3));
    else if (event === "answer" && next) peer.send(`${next.due.shift()}\n`);
    else if (event === "abort") chosen?.abort.abort("aborted");
    else if (event === "leave" && chosen?.leave && !chosen.settled) chosen.left = !!chosen.leave();
    else if (event === "wait" && !(unclear && owed.some((call) => call.left))) jest.advanceTimersByTime(REPLY_TIMEOUT);
    else if (event === "push" && (isReply ?? replyId))
      peer.send(`!${this.pushes.push(`!${this.pushes.length + 1}`)}\n`);
    else if (event === "noise" && (this.tolerant || ((isReply ?? replyId) && !unclear))) peer.send(BAD_LINE);
    else if (event === "lose" && next && (this.keyed || maxInFlight === 1)) next.due.length = 0;
    else if (event === "double" && next?.due.length === 1 && (this.keyed || (this.forgetful && maxInFlight === 1))) {
      peer.send(`${next.due.shift()}\n`.repeat(2));
    } else if (event === "spoil" && next && (this.tolerant || !unclear)) {
      // To a forgetful channel, a reply whose last message is bad is a lost one.
      if (next.leave && next.due.length === 1 && this.forgetful && maxInFlight !== 1) return;
      if (next.leave && next.due.length === 1 && !this.keyed && maxInFlight !== 1) {
        // No channel can tell: if a single reply and then a long one follow, they also fit with the end not lost.
        const later = this.calls.slice(Number(next.id) + 1);
        const single = later.findIndex((call) => !call.leave);
        if (single >= 0 && later.slice(single).some((call) => call.whole.length > 1)) return;
        this.#lostEnd = true;
      }
      next.due.shift();
      peer.send(BAD_LINE);
    }
  }

  async readPushes(): Promise<void> {
    for (;;) {
      try {
        for await (const message of this.channel) if (message.startsWith("!")) this.read.push(message);
        return;
      } catch (error) {
        expect(error).toMatchObject({ code: "BAD_FRAME" });
      }
    }
  }

  #call(parts: number): void {
    const call = new Call(String(this.calls.length), (!this.#lostEnd && parts) || 1);
    const { signal } = call.abort;
    const take = async () => {
      if (parts === 0) return void call.got.push(await this.channel.request(call.id, { signal }));
      call.leave = () => replies.return();
      const replies = this.channel.replies(call.id, { until: (message) => message.endsWith(" 0"), signal });
      for await (const message of replies) call.got.push(message);
    };
    this.calls.push(call);
    void take()
      .catch((error: unknown) => (call.error = error))
      .then(() => (call.settled = true));
  }
}

async function converse(matching: string, options: Options, steps: [Event, number, boolean][], looping: boolean) {
  const conversation = new Conversation(matching, options);
  const { calls, ends } = conversation;
  const reading = looping ? conversation.readPushes() : undefined;
  for (const [event, pick, pause] of steps) {
    conversation.apply(event, pick);
    if (pause || conversation.forgetful) await turn();
  }
  // The channel lets the event loop turn now and then, so one quiet turn does not show that it is done.
  for (let quiet = 0; quiet < 2; quiet = conversation.owed.length > 0 ? 0 : quiet + 1) {
    conversation.apply("answer", 0);
    await turn();
  }
  ends.peer.receiver.end();
  await (reading ?? conversation.readPushes());
  await turn();

  for (const { got, whole, settled, error, left } of calls) {
    const finished = error === undefined && !left;
    expect(settled).toBe(true);
    if (conversation.tolerant && conversation.faults > 0) expect(got).toEqual(whole.filter((x) => got.includes(x)));
    else expect(got).toEqual(finished ? whole : whole.slice(0, got.length));
    if (conversation.tolerant) expect((error as Error | undefined)?.name).not.toBe("BadFrameError");
    if (conversation.faults === 0) expect([undefined, "aborted"]).toContain(error);
  }
  expect(conversation.read).toEqual(conversation.pushes);
  expect(conversation.mostInFlight).toBeLessThanOrEqual(options.maxInFlight ?? Infinity);
  expect(jest.getTimerCount()).toBe(0);
}

useFakeClock();

test.each(Object.keys(MATCHING))(
  "matching by %s, no caller gets another's reply, and none is left waiting",
  async (name) => {
    const stepsOf = (...events: Event[]) =>
      fc.array(fc.tuple(fc.constantFrom(...events), fc.nat(59), fc.boolean()), { maxLength: 30, size: "max" });
    const steps = fc.oneof(stepsOf(...COMMON), { arbitrary: stepsOf(...COMMON, ...FAULTS), weight: 3 });
    const numRuns = Number(process.env.MODEL_RUNS ?? 12);
    let seed = 1000 * Number(process.env.PROPERTY_SEED ?? 1);
    for (const onBadFrame of [undefined, () => undefined]) {
      for (const maxInFlight of [undefined, 1, 2]) {
        for (const forgetAbandoned of [false, true]) {
          for (const replyTimeout of [undefined, REPLY_TIMEOUT]) {
            const options = fc.constant({ ...MATCHING[name], onBadFrame, maxInFlight, forgetAbandoned, replyTimeout });
            await fc.assert(fc.asyncProperty(fc.constant(name), options, steps, fc.boolean(), converse), {
              numRuns,
              seed: seed++,
            });
          }
        }
      }
    }
  },
  120_000,
);
