// Prints server-sent events. When the stream breaks, it resumes after the last whole event, so each comes once.
//
//   npx tsx examples/event-stream.ts URL
import { open, reconnect } from "framehandle";
import { sse, type SseEvent } from "framehandle/protocols";

const url = new URL(process.argv[2]);
const stop = new AbortController();
let last: SseEvent | undefined;

const link = reconnect(
  async ({ signal }) => {
    const response = await fetch(url, { signal, headers: last?.id ? { "Last-Event-ID": last.id } : {} });
    if (response.status === 204) stop.abort(); // The server has no more events.
    if (response.ok && response.body) return open(response.body);
    await response.body?.cancel();
    throw new Error(`The server answered ${response.status}`);
  },
  { signal: stop.signal, maxAttempts: 10, delay: () => last?.retry, onError: (error) => console.error(String(error)) },
);

for await (const event of link.frames((body) => body.frames(sse({ lastEventId: last?.id })))) {
  last = { ...event, retry: event.retry ?? last?.retry };
  console.log("%O %O: %O", event.id, event.event, event.data);
}
