/** Whether a stream is the process's stdout or stderr, which outlive any handle and any bridge. */
export function isStandardOutput(stream: unknown): boolean {
  const fd = (stream as { fd?: unknown } | undefined)?.fd;
  return fd === 1 || fd === 2;
}
