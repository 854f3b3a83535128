import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, mkdtempSync, openSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { build, stop } from "esbuild";

const root = join(__dirname, "../..");
const folder = mkdtempSync(join(tmpdir(), "framehandle-demo-"));
/** The demo as one file, which starts several times faster than its sources do. */
const bundle = join(folder, "demo.mjs");
beforeAll(async () => {
  await build({ entryPoints: ["examples/demo.ts"], bundle: true, platform: "node", format: "esm", outfile: bundle });
  await stop();
});
afterAll(() => rmSync(folder, { recursive: true }));

function file(name: string, content: string | Uint8Array) {
  writeFileSync(join(folder, name), content);
  return name;
}

/** Runs the demo as npm would from `folder`. Its stdin is a pipe that stays idle, unless there is text for it. */
async function demo(args: string[], stdin?: string | number, program = [bundle]) {
  const child = spawn(process.execPath, [...program, ...args], {
    cwd: root,
    env: { ...process.env, INIT_CWD: folder },
    stdio: [typeof stdin === "number" ? stdin : "pipe", "pipe", "pipe"],
  });
  if (typeof stdin === "string") child.stdin?.end(stdin);
  const [out, err] = await Promise.all([text(child.stdout!), text(child.stderr!), once(child, "close")]);
  child.stdin?.destroy();
  return { out, err, code: child.exitCode };
}

test("with an idle stdin it exchanges every byte format, and shows a timeout that loses nothing", async () => {
  const { out, code } = await demo([], undefined, ["--import", "tsx", "examples/demo.ts"]);
  const formats = "line delimited chunk netstring length-prefixed int json ndjson regex raw rest".split(" ");
  expect(out.match(/(?<=^ {2})[a-z-]+/gm)).toEqual(formats);
  expect(out).toMatch(/TimeoutError: .* 10 bytes unread.*\n.*'nothing lost'/);
  expect(code).toBe(0);
});

test("it counts a file's frames, in the format that the name or an argument gives", async () => {
  const name = file("values.json", '{\n"a": 1\n}[2]');
  const guessed = await demo([name]);
  expect(guessed.out).toMatch(
    /^values.json: 2 json frames, 13 bytes in [\d.]+ s \([\d,]+ frames\/s, [\d.]+ MB\/s\)\n$/,
  );
  expect(guessed.code).toBe(0);
  expect((await demo([name, "line"])).out).toContain("3 line frames");
});

test("it reads a pipe or a redirected file", async () => {
  expect((await demo([], "a\nb\n")).out).toContain("stdin: 2 line frames");
  expect((await demo(["-", "--format", "netstring"], "1:a,")).out).toContain("stdin: 1 netstring frame,");
  const descriptor = openSync(join(folder, file("lines.txt", "a\nb\nc")), "r");
  expect((await demo([], descriptor).finally(() => closeSync(descriptor))).out).toContain("stdin: 3 line frames");
});

test("it names a missing file", async () => {
  expect(await demo(["gone.txt"])).toEqual({ out: "", err: "Cannot read gone.txt: there is no such file\n", code: 1 });
});

test("it skips and reports bad frames, and the option that they name mends them", async () => {
  const name = file("old.txt", Buffer.from("a\ncafé\nb\n", "latin1"));
  const { out, err, code } = await demo([name]);
  expect(out).toContain("2 line frames, 1 bad frame skipped");
  expect(err).toMatch(/offset 2.*encoding/);
  expect(code).toBe(1);
  expect(await demo([name, "--encoding", "latin1"])).toMatchObject({ err: "", code: 0 });
});

test("it stops at a frame that cannot be skipped", async () => {
  const { out, err, code } = await demo(["-", "netstring"], "1:a,5:ab");
  expect(err).toMatch(/^stdin: stopped: The input ended inside/);
  expect([out.includes("1 netstring frame,"), code]).toEqual([true, 1]);
});

test("a wrong argument gets the usage", async () => {
  const { err, code } = await demo(["-", "xml"]);
  expect(err).toMatch(/"xml"\n\nUsage:/);
  expect(code).toBe(2);
});
