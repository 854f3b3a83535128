const LINGER_MS = 5000;

/** Gives the peer of a closed socket time to finish, without keeping the process alive. */
export function linger(socket: { once(event: "close", listener: () => void): unknown }, release: () => void): void {
  const timer = setTimeout(release, LINGER_MS);
  (timer as { unref?(): void }).unref?.();
  socket.once("close", () => clearTimeout(timer));
}
