import { Fifo } from "../base/fifo.js";

/** Where one message lies in the stream. */
export interface Boundary {
  readonly from: number;
  readonly to: number;
  readonly text: boolean;
  readonly gap?: boolean;
}

function endsBy({ from, to }: Boundary, position: number): boolean {
  return to <= position && from < position;
}

/** The boundaries of the unread messages. Offsets alone cannot tell empty messages apart, so messages are numbered. */
export class Boundaries extends Fifo<Boundary> {
  /** The number of the first message that is not consumed, and of the first that the decoder has not passed. */
  first = 0;
  next = 0;

  /** The number of the message at a stream offset. Those that other formats have read through count as passed. */
  numberAt(position: number, number: number): number {
    number = Math.max(number, this.first);
    for (let found; (found = this.at(number - this.first)) && endsBy(found, position);) number++;
    return number;
  }

  /** Forgets the messages before a number. */
  release(number: number): void {
    for (; this.first < number; this.first++) this.shift();
    this.next = Math.max(this.next, number);
  }

  /** Forgets the newest empty messages while more than `most` messages wait. */
  shed(most: number): void {
    while (this.first + this.length - this.next > most) {
      const { from, to } = this.at(this.length - 1) as Boundary;
      if (from < to) return;
      this.pop();
    }
  }
}
