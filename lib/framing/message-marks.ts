import { Fifo } from "../base/fifo.js";

/** Where one message lies in the stream. */
export interface MessageMark {
  readonly from: number;
  readonly to: number;
  readonly text: boolean;
}

function isBehind(mark: MessageMark, position: number): boolean {
  return mark.to <= position && mark.from < position;
}

/** The boundaries of the unread messages. Offsets alone cannot tell empty messages apart, so passes are counted. */
export class MessageMarks extends Fifo<MessageMark> {
  /** How many marks the decoder has tentatively passed. */
  passed = 0;

  /** The message at a stream offset. Those that other formats have read through count as passed. */
  find(position: number): MessageMark | undefined {
    let mark = this.at(this.passed);
    while (mark !== undefined && isBehind(mark, position)) mark = this.at(++this.passed);
    return mark;
  }

  /** Forgets the messages that are consumed, and returns their count. */
  release(position: number): number {
    this.find(position);
    const count = this.passed;
    for (; this.passed > 0; this.passed--) this.shift();
    return count;
  }
}
