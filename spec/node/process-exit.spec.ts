import { once } from "node:events";
import net from "node:net";
import tls from "node:tls";
import { sleep } from "../support/async.js";
import { openssl, useCertificates } from "../support/certificates.js";
import { describeNeeding } from "../support/programs.js";
import { owned, run, start } from "../support/services.js";

describeNeeding("openssl", openssl, "a process that writes 1 MB, closes and has nothing left to do", () => {
  const certs = useCertificates();

  function uploader(way: string, port = 0) {
    const { key, cert } = certs.server;
    return run(process.execPath, [
      "--import",
      "tsx",
      "spec/node/fixtures/uploader.ts",
      way,
      `${port}`,
      certs.ca,
      key,
      cert,
    ]);
  }

  /** Reads so slowly that most bytes are still unread when `close` resolves. A byte back would provoke a reset. */
  async function expectAllFrom(program: Awaited<ReturnType<typeof run>>, socket: net.Socket, talks: boolean) {
    let size = 0;
    const closed = program.read("line");
    for await (const chunk of socket) {
      size += (chunk as Buffer).length;
      if (size < 1_000_000 && talks) socket.write(".");
      await sleep(10);
    }
    expect([size, await closed, await program.exited]).toEqual([1_000_000, "closed", { code: 0, signal: null }]);
  }

  test.each([
    ["connect with tls", false],
    ["startTls", false],
    ["a reversible startTls", true],
  ])("delivers everything after %s", async (way, talks) => {
    const server = tls.createServer(certs.server);
    const accepted = once(server, "secureConnection") as Promise<[tls.TLSSocket]>;
    const program = await uploader(way, await start(server));
    await expectAllFrom(program, (await accepted)[0], talks);
  });

  test("exits during the linger if it then destroys its handle", async () => {
    const port = await start(tls.createServer({ ...certs.server, allowHalfOpen: true }, (socket) => owned(socket)));
    const script = `
      const tls = { ca: process.argv[1] };
      require("framehandle/node").connect({ host: "127.0.0.1", port: ${port}, tls }).then(async (handle) => {
        await handle.write("bye");
        await handle.close();
        handle.destroy();
        process.on("beforeExit", () => (process.exitCode = handle.source.destroyed ? 1 : 0));
      });`;
    const program = await run(process.execPath, ["--import", "tsx", "-e", script, "--", certs.ca]);
    expect(await program.exited).toEqual({ code: 0, signal: null });
  });

  test.each(["listen", "listen with tls"])("delivers everything after %s, and the server's close", async (way) => {
    const program = await uploader(way);
    const address = { host: "127.0.0.1", port: Number(await program.read("line")) };
    const socket = owned(way === "listen" ? net.connect(address) : tls.connect({ ...address, ca: certs.ca }));
    await expectAllFrom(program, socket, true);
  });
});
