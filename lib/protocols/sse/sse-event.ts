/** One server-sent event, as `sse` reads it. */
export interface SseEvent {
  /** The event's type, or "message" if it names none. */
  event: string;
  /** Its data lines, joined with LF. */
  data: string;
  /** The last id that the stream has set, in this event or an earlier one. It is "" before the first. */
  id: string;
  /** The last reconnection time that the stream has set, in milliseconds. */
  retry: number | undefined;
}

/** The keys under which a handle remembers the last id and reconnection time. */
export const LAST_ID = /* @__PURE__ */ Symbol.for("framehandle.sse.id");
export const RETRY = /* @__PURE__ */ Symbol.for("framehandle.sse.retry");
