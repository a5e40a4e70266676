// The order of a column: unbound, numbers, points in time, and then all else as text.

import { isNumber, labelOf, xsd } from "./terms.js";

/** @import { Prefixes, Term } from "./terms.js" */
/**
 * A value is first compared roughly, as a float, and then by its digits.
 * @typedef {{ rank: number, rough: number, digits?: string, text?: string }} Key
 */

const collator = new Intl.Collator("en", { numeric: true });
const decimal = /^[+-]?(?:\d+\.?\d*|\.\d+)$/;
const temporal = new Set(["dateTime", "dateTimeStamp", "date", "time", "gYear", "gYearMonth"].map((name) => xsd + name));
const moment = /^(?:(-?\d{4,})(?:-(\d\d)(?!:)(?:-(\d\d)(?!:))?)?T?)?(?:(\d\d):(\d\d):(\d\d)(\.\d+)?)?(?:Z|([+-])(\d\d):(\d\d))?$/;

/**
 * @param {Term | undefined} term
 * @param {Prefixes} prefixes
 * @returns {Key}
 */
export function keyOf(term, prefixes) {
  if (!term) return { rank: 0, rough: 0 };
  if (term.type !== "triple") {
    const text = term.value.trim();
    const value = isNumber(term) ? Number(text.replace("INF", "Infinity")) : NaN;
    if (!Number.isNaN(value)) return { rank: 1, rough: value, digits: decimal.test(text) ? text : undefined };
    const parts = temporal.has(term.datatype ?? "") && moment.exec(text);
    if (parts) return instant(parts);
  }
  return { rank: 3, rough: 0, text: labelOf(term, prefixes).text };
}

/**
 * A time without a zone counts as UTC.
 * @param {(string | undefined)[]} parts
 * @returns {Key}
 */
function instant([, year = "2000", month = "1", day = "1", hours, minutes, seconds, fraction = "", sign, zoneHours, zoneMinutes]) {
  // The calendar repeats every 400 years, and Date does not reach all the years that data has.
  const [era, secondsInEra] = [Math.floor(Number(year) / 400), 146_097 * 86_400];
  const [h, m, s, zh, zm] = [hours, minutes, seconds, zoneHours, zoneMinutes].map((part) => Number(part ?? 0));
  const ms = Date.UTC(2000 + Number(year) - 400 * era, Number(month) - 1, Number(day), h, m - (sign === "-" ? -1 : 1) * (60 * zh + zm), s);
  return { rank: 2, rough: era * secondsInEra + ms / 1000, digits: `0${fraction}` };
}

/**
 * @param {Key} a
 * @param {Key} b
 */
export function compare(a, b) {
  if (a.rank !== b.rank) return a.rank - b.rank;
  if (a.rough !== b.rough) return a.rough < b.rough ? -1 : 1;
  if (a.digits === b.digits || a.digits === undefined || b.digits === undefined) return collator.compare(a.text ?? "", b.text ?? "");
  const parts = [a.digits, b.digits].map((digits) => `${digits}.`.split("."));
  const places = Math.max(parts[0][1].length, parts[1][1].length);
  const [x, y] = parts.map(([whole, fraction]) => BigInt(whole + fraction.padEnd(places, "0")));
  return Number(x > y) - Number(x < y);
}
