/** A date, a time of day, or both, as a log spells them. */
export interface ClockTime {
  /** Seconds from 1970 to the date, if it is read day first, month first and year first. NaN where it cannot be. */
  readonly dates?: readonly number[];
  /** Whole seconds from midnight, in UTC if a zone is named. They are kept apart so that the fraction loses no digit. */
  readonly seconds: number;
  readonly fraction: number;
  /** Without a date: the seconds after which the clock starts again. */
  readonly period: number;
}

const months = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
const datePattern =
  /^(?:[a-z]{3},? (?=\d\d? [a-z]|[a-z]))?(\d{1,4}|[a-z]{3,9})[-/. ] ?(\d\d?|[a-z]{3,9})[-/., ] ?(\d{1,4})(?!\d)/;
const clockPattern =
  /^(\d{1,6}):([0-5]\d)(?::([0-5]\d|60))?(?:[.,](\d+))? ?(?:([ap])\.?m\.?)? ?(?:z|utc|gmt)?(?:([+-])(\d\d)(?::?(\d\d))?)?$/;

function dateOf(year: string, month: string, day: string): number {
  const index = /^\d\d?$/.test(month) ? Number(month) - 1 : months.indexOf(month.slice(0, 3));
  if (!/^(\d\d){1,2}$/.test(year) || day.length > 2) return Number.NaN;
  const date = new Date(Date.UTC(Number(year) + (year.length === 2 ? 2000 : 0), index, Number(day)));
  return date.getUTCMonth() === index ? date.getTime() / 1000 : Number.NaN;
}

let lastDate: { readonly text: string; readonly dates: readonly number[] } | undefined;

/** Row after row of a log has the same date. */
function datesOf([text, a, b, c]: readonly string[]): readonly number[] {
  if (lastDate?.text !== text) lastDate = { text, dates: [dateOf(c, b, a), dateOf(c, a, b), dateOf(a, b, c)] };
  return lastDate.dates;
}

/** `format` is what the header says, which tells whether 12:30 is hh:mm or mm:ss. */
export function parseClockTime(written: string, format = ""): ClockTime | "hh:mm or mm:ss" | undefined {
  if (written.length > 80) return undefined;
  const text = written.toLowerCase().replace(/\s+/g, " ");
  const match = datePattern.exec(text);
  const date = match?.[0];
  const dates = match ? datesOf(match) : undefined;
  if (dates?.every(Number.isNaN)) return undefined;
  const rest = date ? text.slice(date.length).replace(/^(?:t|_|,? )/, "") : text;
  if (dates && rest === "") return { dates, seconds: 0, fraction: 0, period: 86_400 };
  const [clock, first, second, third, digits, half, sign, zoneHours = 0, zoneMinutes = 0] =
    clockPattern.exec(rest) ?? [];
  if (clock === undefined || (half && Number(first) > 12)) return undefined;
  const fraction = Number(`0.${digits ?? 0}`);
  if (third === undefined && !dates && !half && !/^h+:m+$/i.test(format)) {
    if (digits === undefined && !/^m+:s+/i.test(format)) return "hh:mm or mm:ss";
    return { seconds: 60 * Number(first) + Number(second), fraction, period: 3600 };
  }
  if (third === undefined && digits !== undefined) return undefined;
  const hours = half ? (Number(first) % 12) + (half === "p" ? 12 : 0) : Number(first);
  const zone = (sign === "-" ? -60 : 60) * (60 * Number(zoneHours) + Number(zoneMinutes));
  return { dates, seconds: 3600 * hours + 60 * Number(second) + Number(third ?? 0) - zone, fraction, period: 86_400 };
}
