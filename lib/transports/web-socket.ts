import type { Bytes } from "../base/bytes.js";
import { hasMethods, misuse } from "../base/check.js";
import { utf8Length } from "../base/primitives.js";
import { ignore } from "../base/promises.js";
import { nextTurn } from "../base/timer.js";
import type { Transport } from "../engine/transport.js";
import { type EventTargetLike, subscribe } from "./message-port.js";
import { linger, unref } from "./node/linger.js";
import type { Emitter } from "./node/stream.js";
import { toChunk } from "./pull.js";

/** The shape of a WebSocket: a browser's, Node's global one, or one of the `ws` package. */
export interface WebSocketLike {
  readonly readyState: number;
  readonly bufferedAmount: number;
  binaryType: string;
  send(data: Uint8Array<ArrayBuffer> | string): void;
  close(code?: number, reason?: string): void;
}

/** What the `ws` package adds. */
interface WsExtras extends Emitter {
  readonly _socket?: unknown;
  send(data: Bytes | string, callback: (error?: Error | null) => void): void;
  pause(): void;
  resume(): void;
  terminate(): void;
}

const CONNECTING = 0;
const OPEN = 1;
const CLOSED = 3;

const NORMAL = 1000;
/** What the peer's `close()` without a code arrives as. */
const NO_CODE = 1005;
const DROPPED = 1006;
/** A browser cannot drop a connection, and may send no standard code but the normal one. */
const DESTROYED = 4000;

const LONGEST_REASON = 123;

const QUICK_POLLS = 4;
const LONGEST_POLL_MS = 50;

export function isWebSocket(value: unknown): value is WebSocketLike & EventTargetLike {
  return (
    hasMethods<WebSocketLike & EventTargetLike>(value, "send", "close", "addEventListener") &&
    typeof value.readyState === "number"
  );
}

/** `ws` also sends the protocol's own codes, but for those that only describe how a connection was lost. */
function canSend(code: number, isWs: boolean): boolean {
  if (!Number.isInteger(code) || code < NORMAL || code > 4999) return false;
  return code === NORMAL || code >= 3000 || (isWs && code <= 1014 && (code < 1004 || code > DROPPED));
}

function notOpen(): Error {
  return new Error("the WebSocket is closed");
}

export function webSocketTransport(socket: WebSocketLike & EventTargetLike): Transport {
  // Bun's standard WebSocket can pause and terminate too, but has no `on`, and its `send` never calls back.
  const ws = hasMethods<WsExtras>(socket, "on", "pause", "terminate") ? (socket as WsExtras) : undefined;
  const { binaryType } = socket;
  let unsubscribe: () => void;
  let unrefLinger: (() => void) | undefined;
  let paused = false;
  let released = false;
  let farewell: [code: number, reason?: string] = [NORMAL];
  /** While the socket is connecting, the writes that wait for it. */
  let early: (() => void)[] | undefined;
  /** The writes that wait for `bufferedAmount` to reach zero. */
  const draining: ((error?: Error) => void)[] = [];
  let timer: ReturnType<typeof setTimeout> | undefined;

  /** The standard WebSocket has no drain event. */
  function poll(count: number): void {
    const drained = socket.bufferedAmount === 0;
    clearTimeout(timer);
    if (drained || released || socket.readyState === CLOSED) {
      for (const settle of draining.splice(0)) settle(drained ? undefined : notOpen());
    } else if (draining.length > 0) {
      const again = (): void => poll(count + 1);
      if (count < QUICK_POLLS) nextTurn(again);
      else timer = setTimeout(again, Math.min(count, LONGEST_POLL_MS));
    }
  }

  function send(chunk: Bytes | string, settle: (error?: Error) => void): void {
    // A closing socket drops what it is given without a word, and `ws` calls back without an error if it is cut off.
    const failure = (): Error | undefined => (socket.readyState === OPEN ? undefined : notOpen());
    if (failure()) return settle(failure());
    if (ws) return ws.send(chunk, (error) => settle(error ?? failure()));
    socket.send(chunk);
    if (draining.push(settle) === 1) poll(0);
  }

  function sendEarly(): void {
    const writes = early;
    early = undefined;
    writes?.forEach((write) => write());
  }

  function setPaused(value: boolean): void {
    paused = value;
    if (paused) ws?.pause();
    else ws?.resume();
  }

  function release(close: () => void): void {
    released = true;
    unsubscribe();
    // `ws` throws an error that nothing listens for, and closing while connecting is one.
    if (ws) socket.addEventListener("error", ignore);
    close();
    sendEarly();
    poll(0);
  }

  return {
    source: socket,
    messages: true,
    start(receiver) {
      let cause: Error | undefined;

      function closed({ code, reason }: { code: number; reason: string }): void {
        // A write may have drained since the last poll. It has to resolve before the close rejects it.
        if (draining.length > 0 && socket.bufferedAmount === 0) {
          poll(0);
          return void nextTurn(() => released || closed({ code, reason }));
        }
        if (code === NORMAL || code === NO_CODE || receiver.cleanCloseCodes?.includes(code)) {
          receiver.end();
          receiver.stopWrites();
        } else {
          const detail = reason || cause?.message;
          const message = `the WebSocket closed with code ${code}${detail ? `: ${detail}` : ""}`;
          receiver.fail(Object.assign(new Error(message, cause && { cause }), { code, reason }));
        }
        sendEarly();
        poll(0);
      }

      // Blobs are read asynchronously, which would let a text message overtake a binary one.
      socket.binaryType = "arraybuffer";
      if (socket.readyState === CONNECTING) early = [];
      unsubscribe = subscribe(socket, {
        open() {
          // `ws` ignores a pause while it is connecting.
          setPaused(paused);
          sendEarly();
        },
        message: ({ data }: MessageEvent) => receiver.data(toChunk(data)),
        error({ error }: { error?: Error }) {
          cause = error;
          // Some runtimes send no `close` after a failed handshake.
          if (early) closed({ code: DROPPED, reason: "" });
        },
        close: closed,
      });
      setPaused(false);
      if (socket.readyState === CLOSED) receiver.fail(notOpen());
    },
    pause: ws && (() => setPaused(true)),
    resume: ws && (() => setPaused(false)),
    write: (chunk) =>
      new Promise((resolve, reject) => {
        const write = (): void => send(chunk, (error) => (error ? reject(error) : resolve()));
        if (early) early.push(write);
        else write();
      }),
    setCloseReason(code = NORMAL, reason) {
      // Older versions of `ws` cannot pause, but send the same codes.
      const isWs = hasMethods<WsExtras>(socket, "terminate");
      if (!canSend(code, isWs)) {
        throw misuse("code", `${isWs ? "1000 to 1003, 1007 to 1014" : NORMAL} or 3000 to 4999`, code, RangeError);
      }
      if (reason !== undefined && (typeof reason !== "string" || utf8Length(reason) > LONGEST_REASON)) {
        throw misuse("reason", `text of at most ${LONGEST_REASON} bytes`, reason, RangeError);
      }
      farewell = reason ? [code, reason] : [code];
    },
    close: () =>
      release(() => {
        if (socket.readyState === CLOSED) return;
        // The closing handshake needs the input to flow.
        setPaused(false);
        if (ws) unrefLinger = linger(ws, () => ws.terminate(), "message");
        socket.close(...farewell);
      }),
    destroy: () => release(() => (ws ? ws.terminate() : socket.close(DESTROYED))),
    unrefLinger() {
      unrefLinger?.();
      if (unrefLinger) unref(ws?._socket);
    },
    detach() {
      unsubscribe();
      socket.binaryType = binaryType;
      setPaused(false);
    },
  };
}
