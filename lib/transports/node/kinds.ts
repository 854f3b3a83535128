import { isStandardOutput } from "../../base/standard-output.js";
import { File, isFile } from "./file.js";
import { Http1Message, isHttp1 } from "./http1.js";
import { Http2Message, isHttp2 } from "./http2.js";
import { NodeStream } from "./node-stream.js";
import { isSerialPort, SerialPort } from "./serial-port.js";
import { isSocket, SocketStream } from "./socket.js";
import { StandardOutput } from "./standard-output.js";
import { isNodeReadable, isNodeWritable, outputEnded, type Stream } from "./stream.js";
import { destinationsOf, isPipedInto, isZlib, ZlibReader, ZlibWriter } from "./zlib.js";

/** Which sides of a source are a Node stream's and meant for use. Many a duplex works one way only. */
export function sidesOf(source: unknown): [reads: boolean, writes: boolean] {
  const stream = source as Stream;
  const reads = isNodeReadable(source);
  const writes = isNodeWritable(source);
  if (!reads || !writes) return [reads, writes];
  if (isStandardOutput(stream)) return [false, true];
  if (stream.fd === 0 || outputEnded(stream) || (isZlib(stream) && isPipedInto(stream))) return [true, false];
  return [!isPipedZlib(stream), true];
}

function isPipedZlib(stream: Stream): boolean {
  return isZlib(stream) && destinationsOf(stream).length > 0;
}

function kindOf(
  stream: Stream,
  reads: boolean,
  writes: boolean,
): new (...sides: [Stream, boolean, boolean]) => NodeStream {
  if (isStandardOutput(stream)) return StandardOutput;
  if (isHttp2(stream)) return Http2Message;
  if (isHttp1(stream)) return Http1Message;
  if (isFile(stream)) return File;
  if (isSerialPort(stream)) return SerialPort;
  // Stdin may be a socket, but it has no peer that waits for our last bytes.
  if (isSocket(stream) && stream.fd !== 0) return SocketStream;
  if (!writes && isZlib(stream)) return ZlibReader;
  return !reads && isPipedZlib(stream) ? ZlibWriter : NodeStream;
}

/** The transport for one or both sides of a Node stream. Its kind is judged once, here. */
export function nodeTransport(source: unknown, reads: boolean, writes: boolean): NodeStream {
  return new (kindOf(source as Stream, reads, writes))(source as Stream, reads, writes);
}
