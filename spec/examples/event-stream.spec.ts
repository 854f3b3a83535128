import { createServer, type ServerResponse } from "node:http";
import { open } from "framehandle";
import { collect } from "../support/async.js";
import { run, start } from "../support/services.js";

const event = (id: number) => `id: ${id}\ndata: größe ${id}\n\n`;

test("resumes after each kind of cut, and prints each event exactly once", async () => {
  const printed: string[] = [];
  let hangUp: (() => void) | undefined;
  /** A reset may cost the client what it has not read, so it waits until the whole events are printed. */
  const resetAfter = (response: ServerResponse, text: string) => {
    hangUp = () => response.destroy();
    response.write(text);
  };
  const turns: ((response: ServerResponse) => unknown)[] = [
    (response) => resetAfter(response, `retry: 1\n\n${event(1)}${event(2)}id: 3\ndata: grö`),
    (response) => response.writeHead(503).end("busy"),
    (response) => response.end(event(3) + event(4).slice(0, -1)),
    (response) => response.end("event: note\ndata: keeps the last id\n\n"),
    (response) => response.end(event(4)),
    (response) => response.writeHead(204).end(),
  ];
  const asked: unknown[] = [];
  const port = await start(
    createServer((request, response) => {
      asked.push(request.headers["last-event-id"]);
      turns.shift()?.(response.setHeader("Content-Type", "text/event-stream"));
    }),
  );

  const args = ["--import", "tsx", "examples/event-stream.ts", `http://127.0.0.1:${port}/`];
  const program = await run(process.execPath, args, "pipe");
  for await (const line of program) if (printed.push(line) === 2) hangUp?.();

  expect(printed).toEqual([
    "'1' 'message': 'größe 1'",
    "'2' 'message': 'größe 2'",
    "'3' 'message': 'größe 3'",
    "'3' 'note': 'keeps the last id'",
    "'4' 'message': 'größe 4'",
  ]);
  expect(asked).toEqual([undefined, "2", "2", "3", "3", "4"]);
  expect(await program.exited).toEqual({ code: 0, signal: null });
  expect(await collect(open(program.child.stderr!))).toEqual(
    [/^TransportError/, /answered 503/, /^TruncatedError/].map((text): unknown => expect.stringMatching(text)),
  );
});
