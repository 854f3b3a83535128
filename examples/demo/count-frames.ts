import { type Handle, isHandleError } from "framehandle";

/** The formats that can frame a file with no further option. */
export const FILE_FORMATS = ["line", "ndjson", "json", "netstring", "length-prefixed"] as const;

const MOST_REPORTED = 5;

const REASONS: Record<string, string | undefined> = {
  ENOENT: "there is no such file",
  EISDIR: "it is a folder",
  EACCES: "permission to read it is denied",
};

function figure(value: number, maximumFractionDigits = 0): string {
  return value.toLocaleString("en-US", { maximumFractionDigits });
}

function counted(count: number, noun: string): string {
  return `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** Reads a handle to its end and prints the count and the rate. Resolves to whether every frame was good. */
export async function countFrames(
  handle: Handle,
  name: string,
  format: (typeof FILE_FORMATS)[number],
  options: { readonly encoding?: string; readonly maxFrameSize?: number },
): Promise<boolean> {
  const started = performance.now();
  let frames = 0;
  let skipped = 0;
  let whole = true;
  const onBadFrame = (error: Error): void => {
    if (++skipped <= MOST_REPORTED) console.error(`${name}: skipped: ${error.message}`);
  };

  try {
    for await (const batch of handle.batches(format, { ...options, onBadFrame })) frames += batch.length;
  } catch (error) {
    if (!isHandleError(error)) throw error;
    if (error.code === "TRANSPORT") {
      const { code = "" } = error.cause as NodeJS.ErrnoException;
      console.error(`Cannot read ${name}: ${REASONS[code] ?? error.message}`);
      return false;
    }
    console.error(`${name}: stopped: ${error.message}`);
    whole = false;
  } finally {
    await handle.close();
  }

  const seconds = (performance.now() - started) / 1000;
  const size = handle.position;
  console.log(
    `${name}: ${counted(frames, `${format} frame`)}${skipped > 0 ? `, ${counted(skipped, "bad frame")} skipped` : ""}, ` +
      `${counted(size, "byte")} in ${figure(seconds, 3)} s ` +
      `(${figure(frames / seconds)} frames/s, ${figure(size / seconds / 1e6, 1)} MB/s)`,
  );
  return whole && skipped === 0;
}
