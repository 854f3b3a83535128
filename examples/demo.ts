// With no input, a server and a client exchange every format. With a file or piped input, it counts the frames.
import { createReadStream, fstatSync } from "node:fs";
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { type Handle, isHandleError, open } from "framehandle";
import { countFrames, FILE_FORMATS } from "./demo/count-frames.js";
import { tour } from "./demo/tour.js";

const USAGE = `Usage: npm run demo                              a server and a client exchange every format
       npm run demo -- FILE [FORMAT] [OPTIONS]   count the frames of a file, or of stdin if FILE is -

FORMAT is one of ${FILE_FORMATS.join(", ")}.
The default is ndjson for .ndjson and .jsonl, json for .json, and line otherwise.

  --format FORMAT        the same as the second argument
  --encoding LABEL       the encoding of text, such as latin1 (default: utf-8)
  --max-frame-size N     the largest frame, in bytes (default: 16 MiB)`;

/** How long a pipe may stay silent before it counts as one that was merely inherited. */
const PIPE_PATIENCE = 1000;

/** A handle on stdin, if that is a file or a pipe with data. */
async function pipedInput(): Promise<Handle | undefined> {
  if (fstatSync(0).isCharacterDevice()) return undefined;
  const handle = open(process.stdin);
  try {
    await handle.peek("chunk", 1, { timeout: PIPE_PATIENCE });
    return handle;
  } catch (error) {
    if (isHandleError(error, "TIMEOUT")) console.error("Nothing came on stdin; to wait for it, give - as the file.\n");
    else if (!isHandleError(error, "END_OF_STREAM")) throw error;
    handle.destroy();
    return undefined;
  }
}

function openInput(file: string): Handle {
  // npm runs scripts in the package's folder, and notes where it was called from.
  return open(file === "-" ? process.stdin : createReadStream(resolve(process.env.INIT_CWD ?? "", file)));
}

function formatOf(file: string): string {
  return /\.(ndjson|jsonl)$/i.test(file) ? "ndjson" : /\.json$/i.test(file) ? "json" : "line";
}

/** Resolves to the exit code. */
async function main(): Promise<number> {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      format: { type: "string" },
      encoding: { type: "string" },
      "max-frame-size": { type: "string" },
      help: { type: "boolean", short: "h" },
    },
  });
  if (values.help) {
    console.log(USAGE);
    return 0;
  }
  const [file, asked = values.format ?? formatOf(file ?? ""), ...extra]: (string | undefined)[] = positionals;
  const format = FILE_FORMATS.find((name) => name === asked);
  if (!format) throw new TypeError(`There is no file format called ${JSON.stringify(asked)}`);
  if (extra.length > 0) throw new TypeError("Expected one file and at most one format");

  const handle = file === undefined ? await pipedInput() : openInput(file);
  if (!handle) {
    await tour();
    return 0;
  }
  const limit = values["max-frame-size"];
  const options = { encoding: values.encoding, maxFrameSize: limit === undefined ? undefined : Number(limit) };
  const name = file === undefined || file === "-" ? "stdin" : file;
  return (await countFrames(handle, name, format, options)) ? 0 : 1;
}

process.exitCode = await main().catch((error: unknown) => {
  if (!(error instanceof TypeError || error instanceof RangeError)) throw error;
  console.error(`${error.message}\n\n${USAGE}`);
  return 2;
});
