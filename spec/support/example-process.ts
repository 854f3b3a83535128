import { spawn } from "node:child_process";
import { once } from "node:events";

/** Starts an example, and resolves once it has printed a URL. */
export async function startExample(file: string, ...args: string[]) {
  const child = spawn(process.execPath, ["--import", "tsx", file, ...args], { stdio: ["ignore", "pipe", "pipe"] });
  const exited = once(child, "close");
  let stdout = "";
  let stderr = "";
  child.stderr.on("data", (data) => (stderr += data));
  const url = await new Promise<string>((resolve, reject) => {
    child.stdout.on("data", (data) => {
      const found = /(\w+:\/\/\S+)\s/.exec((stdout += data));
      if (found) resolve(found[1]);
    });
    exited.then(([code]) => reject(new Error(`${file} exited with code ${code}: ${stderr}`)), reject);
  });
  return {
    url,
    stderr: () => stderr,
    async stop() {
      child.kill();
      await exited;
    },
  };
}

export type Example = Awaited<ReturnType<typeof startExample>>;
