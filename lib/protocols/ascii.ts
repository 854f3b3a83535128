export const LF = 0x0a;
export const CR = 0x0d;
export const MINUS = 0x2d;
export const ZERO = 0x30;
export const COLON = 0x3a;
