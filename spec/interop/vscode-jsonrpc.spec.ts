import { spawn } from "node:child_process";
import { once } from "node:events";
import { PassThrough, type Readable, type Writable } from "node:stream";
import { open } from "framehandle";
import { createMessageConnection, ResponseError, StreamMessageReader, StreamMessageWriter } from "vscode-jsonrpc/node";
import { Endpoint, type Methods } from "../../examples/json-rpc-endpoint.js";
import { until } from "../support/async.js";

const TEXT = "größer, 世界, 😀\r\n\r\nContent-Length: 1";

const cleanUps: (() => unknown)[] = [];
afterEach(() => Promise.all(cleanUps.splice(0).map((cleanUp) => cleanUp())));

function vscodeOn(input: Readable, output: Writable) {
  const connection = createMessageConnection(new StreamMessageReader(input), new StreamMessageWriter(output));
  cleanUps.push(() => connection.dispose());
  connection.listen();
  return connection;
}

function joined(methods: Methods = {}) {
  const [toVscode, fromVscode] = [new PassThrough(), new PassThrough()];
  const handle = open({ readable: fromVscode, writable: toVscode });
  const ours = new Endpoint(handle);
  const serving = ours.serve(methods);
  cleanUps.push(() => handle.close().then(() => serving));
  return { ours, vscode: vscodeOn(toVscode, fromVscode) };
}

/** A method that holds its calls, so that a test can answer them in any order. */
function heldCalls() {
  const releases: (() => void)[] = [];
  return { releases, method: (params: unknown) => new Promise((resolve) => releases.push(() => resolve(params))) };
}

test("requests with non-ASCII bodies, small and large, cross in both directions", async () => {
  const { ours, vscode } = joined({ echo: (params) => params });
  vscode.onRequest("echo", (params: unknown) => params);
  for (const params of [{ text: TEXT }, { text: TEXT.repeat(5000) }]) {
    expect(await Promise.all([ours.request("echo", params), vscode.sendRequest("echo", params)])).toEqual([
      params,
      params,
    ]);
  }
});

test("notifications cross in both directions, in order", async () => {
  const [atOurs, atVscode]: unknown[][] = [[], []];
  const { ours, vscode } = joined({ note: (params) => atOurs.push(params) });
  vscode.onNotification("note", (params: unknown) => void atVscode.push(params));
  const notes = [1, 2, 3].map((n) => ({ n, text: TEXT }));
  await Promise.all(notes.flatMap((note) => [ours.notify("note", note), vscode.sendNotification("note", note)]));
  await until(() => atOurs.length + atVscode.length === 6);
  expect([atOurs, atVscode]).toEqual([notes, notes]);
});

test("replies out of order reach their own callers, while both ends use the same ids", async () => {
  const [atOurs, atVscode] = [heldCalls(), heldCalls()];
  const { ours, vscode } = joined({ hold: atOurs.method });
  vscode.onRequest("hold", atVscode.method);
  const [ourResults, vscodeResults]: unknown[][] = [[], []];
  const calls = [1, 2, 3].flatMap((n) => [
    ours.request("hold", { n }).then((result) => ourResults.push([n, result])),
    vscode.sendRequest("hold", { n: -n }).then((result) => vscodeResults.push([n, result])),
  ]);
  await until(() => atOurs.releases.length + atVscode.releases.length === 6);
  for (const index of [2, 0, 1]) for (const { releases } of [atOurs, atVscode]) releases[index]();
  await Promise.all(calls);
  expect(ourResults).toEqual([3, 1, 2].map((n) => [n, { n }]));
  expect(vscodeResults).toEqual([3, 1, 2].map((n) => [n, { n: -n }]));
});

test("errors cross in both directions", async () => {
  const { ours, vscode } = joined({ fail: () => Promise.reject(new Error(TEXT)) });
  vscode.onRequest("fail", () => new ResponseError(7, TEXT));
  await expect(ours.request("fail")).rejects.toMatchObject({ code: 7, message: TEXT });
  await expect(ours.request("missing")).rejects.toMatchObject({ code: -32601 });
  await expect(vscode.sendRequest("fail")).rejects.toMatchObject({ code: -32603, message: TEXT });
  await expect(vscode.sendRequest("missing")).rejects.toMatchObject({ code: -32601 });
});

test("it drives the example as a child on its stdio", async () => {
  const args = ["--import", "tsx", "examples/json-rpc-stdio.ts", "--stdio"];
  const child = spawn(process.execPath, args, { stdio: ["pipe", "pipe", "inherit"] });
  cleanUps.push(() => child.kill());
  const vscode = vscodeOn(child.stdout, child.stdin);
  vscode.onRequest("name", () => "世界");
  const logged = new Promise((resolve) => vscode.onNotification("log", resolve));
  const results = await Promise.all([vscode.sendRequest("greet"), vscode.sendRequest("shout", { text: "é" }), logged]);
  expect(results).toEqual(["Hello, 世界!", "É", { text: "asking for a name…" }]);
  child.stdin.end();
  expect(await once(child, "close")).toEqual([0, null]);
});
