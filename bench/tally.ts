/** The count and checksum of the frames that a contender has seen. Every contender pays the same for it. */
export class Tally {
  frames = 0;
  checksum = 0;

  add(length: number, sample: number): void {
    this.frames++;
    this.checksum = (Math.imul(this.checksum, 31) + length + sample) | 0;
  }

  text(frame: string): void {
    this.add(frame.length, frame.charCodeAt(frame.length - 1));
  }

  bytes(frame: Uint8Array): void {
    this.add(frame.length, frame[frame.length - 1]);
  }

  record(frame: unknown): void {
    const { id, name } = frame as { id: number; name: string };
    this.add(name.length, id);
  }
}
