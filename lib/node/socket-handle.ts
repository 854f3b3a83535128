import type { AnyHandle, CodecTable, Format, Handle, NoCodecs } from "../index.js";

/** A handle that knows its peer, also under TLS and after it has closed. */
export interface SocketHandle<
  Codecs extends CodecTable = NoCodecs,
  Default extends Format<Codecs> = "line",
> extends Handle<Codecs, Default> {
  /** The peer's IP address. A Unix socket has none, nor has a peer that reset before it was accepted. */
  readonly remoteAddress: string | undefined;
  /** The peer's port, where there is an address. */
  readonly remotePort: number | undefined;
}

export type Peer = Pick<SocketHandle, "remoteAddress" | "remotePort">;

/** The peer that a handle has noted, or else that of its source. */
export function peerOf(handle: AnyHandle): Peer {
  const { remoteAddress, remotePort } = ("remoteAddress" in handle ? handle : Object(handle.source)) as Peer;
  return { remoteAddress, remotePort };
}

/** Notes the peer on the handle, while its socket can still tell. */
export function withPeer<Codecs extends CodecTable, Default extends Format<Codecs>>(
  handle: Handle<Codecs, Default>,
): SocketHandle<Codecs, Default> {
  return Object.assign(handle, peerOf(handle));
}
