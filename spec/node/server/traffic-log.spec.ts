import { readFileSync, statSync, writeFileSync } from "node:fs";
import { until } from "../../support/async.js";
import { ask, dial, dialSocket, echo, serve, temporaryPath } from "../../support/services.js";

const ENTRY = /^\d{4}-\d\d-\d\dT[\d:.]+Z (#\d+) 127\.0\.0\.1:\d+ (.*)$/;
const events = (lines: string[]) => lines.map((line) => ENTRY.exec(line)?.slice(1).join(" "));

test("is switched on and off while connections run", async () => {
  const { server, port } = await serve(echo);
  const lines: string[] = [];
  const client = await dial(port);
  await ask(client, "before");
  server.trace((line) => lines.push(line));
  await ask(client, "during");
  server.trace(null);
  await ask(client, "after");
  expect(events(lines)).toEqual(["#1 open", '#1 read "during\\n"', '#1 write "during\\n"']);
});

test("appends to a file, up to the last close of a shutdown", async () => {
  const { server, port } = await serve(echo);
  const path = temporaryPath("log");
  writeFileSync(path, "earlier\n");
  server.trace(path);
  (await dialSocket(port)).end();
  await until(() => readFileSync(path, "utf8").includes("close"));
  await ask(await dial(port), "hi");
  await server.close({ grace: 0 });
  const [earlier, ...lines] = readFileSync(path, "utf8").trimEnd().split("\n");
  expect([earlier, ...events(lines)]).toEqual([
    "earlier",
    "#1 open",
    "#1 close",
    "#2 open",
    '#2 read "hi\\n"',
    '#2 write "hi\\n"',
    '#2 close "ClosedError: The server is shutting down"',
  ]);
  expect(() => server.trace(path)).toThrow("shutting down");
});

test("a new file is for its owner alone", async () => {
  const path = temporaryPath("log");
  (await serve(echo)).server.trace(path);
  expect(statSync(path).mode & 0o777).toBe(0o600);
});

test("every byte is logged as printable ASCII, from which it can be told", async () => {
  const { server, port, disconnects } = await serve((handle) => handle.read("chunk", 260));
  const lines: string[] = [];
  server.trace((line) => lines.push(line));
  const sent = Buffer.from([...Array(256).keys(), ...Buffer.from("\\x41")]);
  await (await dial(port)).write(sent);
  await until(() => disconnects.length);

  for (const line of lines) expect(line).toMatch(/^[ -~]+$/);
  const quoted = lines.flatMap((line) => / read (".*")$/.exec(line)?.[1] ?? []);
  const asJson = (text: string) => text.replace(/\\(.)/g, (whole, letter) => (letter === "x" ? "\\u00" : whole));
  expect(quoted.map((text) => JSON.parse(asJson(text)) as string).join("")).toBe(sent.toString("latin1"));
});

test("a large frame takes several lines", async () => {
  const { server, port } = await serve((handle) => handle.write("x".repeat(150_000)));
  const lines: string[] = [];
  server.trace((line) => lines.push(line));
  await (await dial(port)).read("rest");
  expect(lines.flatMap((line) => / write "(x+)"$/.exec(line)?.[1].length ?? [])).toEqual([65_536, 65_536, 18_928]);
});

test("a bad target throws, and the log that was running goes on", async () => {
  const { server, port } = await serve(echo);
  const log = jest.fn();
  server.trace(log);
  expect(() => server.trace(temporaryPath("no/folder"))).toThrow("ENOENT");
  expect(() => server.trace(undefined as never)).toThrow("a path, a function or null");
  await ask(await dial(port), "hi");
  expect(log).toHaveBeenCalledTimes(3);
});

test.each([
  ["throws", () => JSON.parse("{") as unknown],
  ["rejects", () => Promise.reject(new SyntaxError("bug"))],
])("a log that %s is reported once and stopped, and costs no connection", async (_, faulty) => {
  const { server, port, errors } = await serve(echo);
  const log = jest.fn(faulty);
  server.trace(log);
  expect(await ask(await dial(port), "hi")).toBe("hi");
  expect(errors).toMatchObject([{ name: "SyntaxError" }]);
  expect(log).toHaveBeenCalledTimes(1);
});
