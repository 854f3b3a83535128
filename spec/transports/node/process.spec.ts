import { spawn, type StdioOptions } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { text } from "../../support/bytes.js";
import { afterTest, readToEnd, scratchPath, socketServer } from "../../support/sources.js";

/** Runs a module that has `open` in scope. */
function run(script: string, stdio: StdioOptions = "pipe") {
  const source = `const { open } = require("framehandle"); (async () => { ${script} })();`;
  const child = spawn(process.execPath, ["--import", "tsx", "-e", source], { stdio });
  afterTest(() => child.kill());
  const exitCode = once(child, "exit").then(([code]) => code as number);
  return { child, exitCode };
}

const SHOUT = `
  const listeners = () => process.stdout.listenerCount("error") + process.stdout.listenerCount("close");
  const before = listeners();
  const output = open(process.stdout);
  for await (const line of open(process.stdin)) await output.write("line", line.toUpperCase());
  await output.close();
  console.log("new listeners:", listeners() - before);
`;

test("piped stdin is read-only, and stdout is still usable after close", async () => {
  const { child, exitCode } = run(SHOUT);
  child.stdin!.end("one\ntwo");
  expect(text(await readToEnd(child.stdout!))).toBe("ONE\nTWO\nnew listeners: 0\n");
  expect(await exitCode).toBe(0);
});

test("stdin and stdout may be files", async () => {
  const [from, to] = [scratchPath("in"), scratchPath("out")];
  writeFileSync(from, "one\ntwo");
  const descriptors = [openSync(from, "r"), openSync(to, "w")];
  const { exitCode } = run(SHOUT, [...descriptors, "inherit"]);
  descriptors.forEach((descriptor) => closeSync(descriptor));
  expect(await exitCode).toBe(0);
  expect(readFileSync(to, "utf8")).toBe("ONE\nTWO\nnew listeners: 0\n");
});

test.each(["close", "detach", "destroy"])("the process exits after %s, though stdin stays open", async (method) => {
  const { child, exitCode } = run(`
    const handle = open({ readable: process.stdin, writable: process.stdout });
    await handle.write("line", await handle.read("line"));
    await handle.${method}();
    console.log("done");
  `);
  child.stdin!.write("hello\n");
  expect(text(await readToEnd(child.stdout!))).toBe("hello\ndone\n");
  expect(await exitCode).toBe(0);
});

test("a broken pipe on stdout rejects the write and crashes nothing", async () => {
  const { child, exitCode } = run(`
    const output = open(process.stdout);
    try {
      for (;;) await output.write("line", "more");
    } catch (error) {
      console.error(error.code);
    }
  `);
  await once(child.stdout!, "data");
  child.stdout!.destroy();
  expect(text(await readToEnd(child.stderr!))).toBe("TRANSPORT\n");
  expect(await exitCode).toBe(0);
});

test.each([
  ["was not written to", "await once(socket, 'connect'); await handle.close();", ""],
  ["is then destroyed", "await handle.write('bye'); await handle.close(); handle.destroy();", "bye"],
])("a closed socket that %s does not hold the process", async (_, steps, sent) => {
  const { port, accepted } = await socketServer();
  const { child, exitCode } = run(`
    const { once } = require("node:events");
    const socket = require("node:net").connect(${port}, "127.0.0.1");
    const handle = open(socket, { idleTimeout: 60_000 });
    ${steps}
    process.on("beforeExit", () => (process.exitCode = socket.destroyed ? 1 : 0));
  `);
  child.stderr!.pipe(process.stderr);
  expect(text(await readToEnd(await accepted))).toBe(sent);
  expect(await exitCode).toBe(0);
});
