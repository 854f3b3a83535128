import { afterTest } from "./sources.js";

/** A handle rests once it has run for a while. With the clock stopped it never does, however slow the machine. */
export function stopClock(): void {
  const time = performance.now();
  const now = jest.spyOn(performance, "now").mockReturnValue(time);
  afterTest(() => now.mockRestore());
}
