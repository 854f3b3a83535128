import type { Random } from "./random.js";
import type { Target } from "./targets.js";

/** One input, and how it is read. */
export interface Case {
  /** One character a byte. */
  readonly input: string;
  readonly cuts: readonly number[];
  readonly limit: number;
  readonly readOnly: boolean;
  /** Whether the waiting read is given up and made again at each cut. */
  readonly cancel: boolean;
}

export const LONGEST_INPUT = 40_000;
const DEFAULT_LIMIT = 16 * 1024 * 1024;

/** Bytes that trouble most formats: line ends, byte order marks, broken UTF-8, extreme lengths. */
const COMMON_TOKENS = [
  ..."\0\x01\x7f\x80\xff\n\r 019-",
  "\r\n",
  "\xef\xbb\xbf",
  "\xff\xfe",
  "\xfe\xff",
  "\xe2\x82\xac",
  "\xef\xbf\xbd",
  "\xed\xa0\x80",
  "\xf0\x9f\x98\x80",
  "\xff\xff\xff\xff",
  "4294967296",
  "9007199254740993",
];

function token(random: Random, { tokens }: Target): string {
  if (random.oneIn(6)) return String.fromCharCode(random.below(256));
  return random.pick(tokens && random.oneIn(2) ? tokens : COMMON_TOKENS);
}

function mutate(random: Random, target: Target, input: string): string {
  const from = random.below(input.length + 1);
  const to = from + random.below(4);
  const [head, middle, tail] = [input.slice(0, from), input.slice(from, to), input.slice(to)];
  switch (random.below(7)) {
    case 0:
      return head + tail;
    case 1:
      return head + token(random, target) + tail;
    case 2:
      return head + token(random, target) + middle + tail;
    case 3:
      return head + String.fromCharCode(input.charCodeAt(from) ^ (1 << random.below(8))) + input.slice(from + 1);
    case 4:
      return head + middle.repeat(random.oneIn(2000) ? 10_000 : random.oneIn(60) ? 200 : 2) + tail;
    case 5:
      return head + random.pick(target.seeds).slice(random.below(8));
    default:
      return head;
  }
}

/** Either a string of tokens, or good frames with up to three changes. */
function makeInput(random: Random, target: Target): string {
  let input = "";
  if (random.oneIn(5)) {
    for (let count = random.below(12); count > 0; count--) input += token(random, target);
    return input;
  }
  for (let count = random.oneIn(8) ? 2 : random.below(2); count >= 0; count--) input += random.pick(target.seeds);
  for (let count = random.below(4); count > 0; count--) input = mutate(random, target, input);
  return input.slice(0, LONGEST_INPUT);
}

function makeCuts(random: Random, length: number): number[] {
  const longestChunk = length <= 64 && random.oneIn(8) ? 1 : length >> random.below(3);
  const cuts = [];
  for (let at = 1 + random.below(longestChunk); at < length; at += 1 + random.below(longestChunk)) cuts.push(at);
  return cuts;
}

export function makeCase(random: Random, target: Target): Case {
  const input = makeInput(random, target);
  return {
    input,
    cuts: makeCuts(random, input.length),
    limit: random.oneIn(3)
      ? random.below(random.oneIn(2) ? 8 : 48)
      : (target.codec.defaultMaxFrameSize ?? DEFAULT_LIMIT),
    readOnly: random.oneIn(2),
    cancel: random.oneIn(4),
  };
}
