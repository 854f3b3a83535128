import { once } from "node:events";
import { open } from "framehandle";
import { WebSocket } from "ws";
import { collect, until } from "../support/async.js";
import { type BridgedService, startBridgedService } from "../support/bridged-service.js";
import { text } from "../support/bytes.js";
import { startExample } from "../support/example-process.js";

const ORIGIN = "http://localhost:5173";

jest.setTimeout(120_000);

describe("a running bridge", () => {
  let bridge: BridgedService;
  // As copied from an address bar, which is not how a browser spells the header.
  beforeAll(async () => void (bridge = await startBridgedService("http://LOCALHOST:5173/")));
  afterAll(() => bridge?.stop());

  async function dial(path = "") {
    const accepted = bridge.accept();
    const webSocket = new WebSocket(bridge.url + path, { origin: ORIGIN });
    const client = open(webSocket);
    await client.write("line", "hello");
    const socket = await accepted;
    const service = open(socket);
    expect(await service.read()).toBe("hello");
    return { webSocket, client, socket, service };
  }

  test("listens on loopback", () => {
    expect(new URL(bridge.url).hostname).toBe("127.0.0.1");
  });

  test("reaches its own target whatever the URL asks for", async () => {
    const { client, service } = await dial("127.0.0.1:0?host=127.0.0.1&port=0&target=127.0.0.1:0");
    await service.write("line", "the fixed target");
    expect(await client.read()).toBe("the fixed target");
    await client.close();
  });

  test.each([undefined, "null", "http://localhost:5174", "https://localhost:5173", `${ORIGIN}.example`])(
    "refuses the origin %s without dialling the service",
    async (origin) => {
      const before = bridge.sockets.length;
      await expect(open(new WebSocket(bridge.url, { origin })).read()).rejects.toThrow("403");
      expect(bridge.sockets).toHaveLength(before);
    },
  );

  test("delivers a long last reply, and then closes normally", async () => {
    const { webSocket, client, service } = await dial();
    const closed = once(webSocket, "close");
    const lines = Array.from({ length: 50_000 }, (_, index) => `line ${index}`);
    const received = collect(client);
    await service.writeAll("line", lines);
    await service.close();
    expect((await received).join()).toBe(lines.join());
    expect((await closed)[0]).toBe(1000);
  });

  test("passes on a client's close as the end of its bytes", async () => {
    const { client, service } = await dial();
    void client.write("last");
    await client.close();
    expect(text(await service.read("rest"))).toBe("last");
  });

  test("passes on a closed tab as the end of its bytes", async () => {
    const { client, service } = await dial();
    void client.write("last");
    await client.close({ code: 1001 });
    expect(text(await service.read("rest"))).toBe("last");
  });

  test("passes on a reset service as a failure, and serves other clients on", async () => {
    const other = await dial();
    const { client, socket } = await dial();
    socket.resetAndDestroy();
    await expect(client.read()).rejects.toMatchObject({ name: "TransportError" });
    await other.service.write("line", "still here");
    expect(await other.client.read()).toBe("still here");
    await other.client.close();
  });

  test("passes on a dropped client as a reset, which the service cannot take for a clean end", async () => {
    const { webSocket, service } = await dial();
    webSocket.terminate();
    await expect(service.read()).rejects.toMatchObject({ name: "TransportError", cause: { code: "ECONNRESET" } });
    await until(() => bridge.stderr().includes("1006"));
  });

  test("logs a client's close reason on one line", async () => {
    const { webSocket } = await dial();
    webSocket.close(4001, "one\nforged\x1b[2J");
    await until(() => bridge.stderr().includes("forged"));
    expect(bridge.stderr()).not.toContain("\nforged");
    expect(bridge.stderr()).not.toContain("\x1b");
  });
});

test("tells the client when the service cannot be reached", async () => {
  const bridge = await startBridgedService(ORIGIN);
  try {
    await bridge.stopService();
    await expect(open(new WebSocket(bridge.url, { origin: ORIGIN })).read()).rejects.toMatchObject({
      name: "TransportError",
      cause: { code: 1011, reason: "the service cannot be reached" },
    });
    await until(() => bridge.stderr().includes("ECONNREFUSED"));
  } finally {
    await bridge.stop();
  }
});

test.each([
  ["--target 127.0.0.1:1", "--target and --origin are required"],
  [`--target 6379 --origin ${ORIGIN}`, "--target is HOST:PORT"],
  [`--target 127.0.0.1:70000 --origin ${ORIGIN}`, "from 1 to 65535"],
  ["--target 127.0.0.1:1 --origin *", "--origin is a URL"],
])("does not start with %s", async (args, message) => {
  const started = startExample("examples/websocket-bridge.ts", ...args.split(" ")).then((example) => example.stop());
  await expect(started).rejects.toThrow(new RegExp(`code 1: .*${message}.*\nUsage`));
});
