import { type PeerCertificate, TLSSocket } from "node:tls";
import type { AnyHandle } from "../../index.js";
import { checkHandle } from "../checks.js";

/** What a handshake agreed on. `handle.source` is the `TLSSocket`, for anything else. */
export interface TlsSession {
  /** Such as "TLSv1.3". */
  readonly protocol: string;
  /** The cipher suite's standard name, such as "TLS_AES_256_GCM_SHA384". */
  readonly cipher: string;
  /** The protocol chosen through ALPN, if any. */
  readonly alpnProtocol: string | undefined;
  /** The name that the client asked for through SNI, if any. */
  readonly servername: string | undefined;
  /** Whether the peer gave a certificate that passed verification. */
  readonly authorized: boolean;
  /** The code of what is wrong with that certificate, where `rejectUnauthorized: false` let it through. */
  readonly authorizationError: string | undefined;
  /** The peer's certificate, if it gave one. */
  readonly peerCertificate: PeerCertificate | undefined;
}

/**
 * The session of an encrypted handle, however that was made. It is `undefined` for plaintext, during the handshake and
 * once the connection has closed.
 *
 * @example
 * ```ts
 * import { connect, tlsSession } from "framehandle/node";
 *
 * const handle = await connect({ host: "localhost", port: 7000, tls: true });
 * console.log(tlsSession(handle)?.protocol);
 * ```
 */
export function tlsSession(handle: AnyHandle): TlsSession | undefined {
  checkHandle(handle);
  const socket = handle.source;
  // `alpnProtocol` turns from null to a name or false when the handshake ends.
  if (!(socket instanceof TLSSocket) || socket.destroyed || socket.alpnProtocol === null) return undefined;
  const certificate = socket.getPeerCertificate();
  return {
    protocol: socket.getProtocol() as string,
    cipher: socket.getCipher().standardName,
    alpnProtocol: socket.alpnProtocol || undefined,
    servername: (socket as { servername?: string | false }).servername || undefined,
    authorized: socket.authorized,
    // Node's types say Error, but it is the code.
    authorizationError: (socket.authorizationError as unknown as string | null) ?? undefined,
    peerCertificate: "raw" in certificate ? certificate : undefined,
  };
}
