import { misuse } from "../../base/check.js";

/** The integers of Perl's `pack`, each with the modifiers that Perl allows it. */
const TEMPLATE = /^([cCw]|[nNvV]!?|[qQjJ][<>]?|[sSiIlL](![<>]?|[<>]!?)?)$/;

/** The integer type that a template stands for on 64-bit little-endian Linux. */
export function packedType(template: unknown): string {
  const isText = typeof template === "string";
  if (!isText || !TEMPLATE.test(template)) {
    throw misuse("pack", 'one Perl pack integer such as "N" or "s>"', template, isText ? RangeError : TypeError);
  }
  if (template === "w") return "ber";
  const sign = /^[csilqj]|[nNvV]!/.test(template) ? "i" : "u";
  if (/c/i.test(template)) return `${sign}8`;
  const bits = /[sSnv]/.test(template) ? 16 : /[qj]|l.?!/i.test(template) ? 64 : 32;
  return `${sign}${bits}${/[nN>]/.test(template) ? "be" : "le"}`;
}
