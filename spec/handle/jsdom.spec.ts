/** @jest-environment jsdom */
import { open, pair } from "framehandle";

afterEach(() => void jest.useRealTimers());

describe.each(["real", "fake"])("in Jest's jsdom, with %s timers", (timers) => {
  beforeEach(() => void (timers === "fake" && jest.useFakeTimers()));

  test("a source gives all its frames", async () => {
    let sum = 0;
    for await (const value of open(Array<string>(3000).fill('["é"]\n')).frames("ndjson")) {
      sum += (value as string[])[0].length;
    }
    expect(sum).toBe(3000);
  });

  test("a pair carries bytes and text, and closes", async () => {
    const [near, far] = pair();
    await Promise.all([near.writeAll("netstring", ["é", Uint8Array.of(1)]), near.write("line", "x"), near.close()]);
    expect(await far.read("netstring", { encoding: "utf-8" })).toBe("é");
    expect(await far.read("netstring")).toEqual(Uint8Array.of(1));
    expect(await far.read()).toBe("x");
  });
});
