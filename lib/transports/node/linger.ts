const QUIET_MS = 5000;
const LONGEST_MS = 30_000;

/** A socket, an HTTP/2 stream or a WebSocket of the `ws` package. */
export interface Lingerer {
  on(event: string, listener: () => void): unknown;
  off(event: string, listener: () => void): unknown;
}

/**
 * Gives the peer of a closed connection time to read and end, and then calls `release`. Input that met a released
 * connection would reset it, which costs the peer what it has not read yet.
 *
 * `input` is the event that shows the peer to be still at work. Leave it out if nothing was written: the wait is then
 * short, and does not keep the process alive.
 */
export function linger(connection: Lingerer, release: () => void, input?: string): void {
  const longest = setTimeout(release, input ? LONGEST_MS : QUIET_MS);
  let quiet: typeof longest | undefined;

  function restart(): void {
    clearTimeout(quiet);
    quiet = setTimeout(release, QUIET_MS);
  }

  function stop(): void {
    clearTimeout(longest);
    clearTimeout(quiet);
    connection.off("close", stop);
    if (input) connection.off(input, restart);
  }

  connection.on("close", stop);
  if (!input) return void (longest as { unref?(): void }).unref?.();
  connection.on(input, restart);
  restart();
}
