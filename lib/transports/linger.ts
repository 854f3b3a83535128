const LINGER_MS = 5000;

/** Gives the peer of a closed socket time to finish, without keeping the process alive. */
export function linger(socket: { on(event: "close", listener: () => void): unknown }, release: () => void): void {
  const timer = setTimeout(release, LINGER_MS);
  (timer as { unref?(): void }).unref?.();
  socket.on("close", () => clearTimeout(timer));
}
