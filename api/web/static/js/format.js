// Numbers, units and times for people, by the rules in api/web/i18n. Nothing here changes a figure but its rounding.

import { formats } from "./session.js";
import { isoTime, isRepeated, wall } from "./time.js";

export const NOTHING = "–";
const SPACE = "\u00a0";

const absent = (value) => value === null || value === undefined;
export const usualDecimals = (value) => {
  const size = Math.abs(value);
  if (size === 0 || size >= 1000) return 0;
  return size >= 10 ? 1 : Math.min(12, Math.max(2, 2 - Math.floor(Math.log10(size))));
};

const formatters = new Map();

/** Rounded half up. With no `decimals`, to at least three significant digits. */
export function number(value, decimals) {
  if (absent(value)) return NOTHING;
  const digits = decimals ?? usualDecimals(value);
  if (!formatters.has(digits)) {
    const options = { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay: "negative" };
    formatters.set(digits, new Intl.NumberFormat("en", options));
  }
  const marks = { ",": formats.thousands, ".": formats.decimal, "-": "−" };
  return formatters
    .get(digits)
    .format(value.toPrecision(13))
    .replace(/[,.-]/g, (mark) => marks[mark]);
}

/** A setting or an input, with the digits that it has and no more. */
export function exact(value) {
  if (absent(value)) return NOTHING;
  const decimals = [...Array(13).keys()].find((digits) => +value.toFixed(digits) === +value.toPrecision(10));
  return number(value, decimals ?? 12);
}

/** With as many decimals as it takes to tell a value from the limit beside it. */
export function beside(value, limit, decimals) {
  if (absent(value)) return NOTHING;
  let digits = decimals ?? usualDecimals(value);
  const differs = !absent(limit) && Math.abs(value - limit) > Math.abs(limit) * 1e-9;
  while (differs && digits < 9 && number(value, digits) === number(limit, digits)) digits += 1;
  return number(value, digits);
}

export const unit = (name) =>
  (name ?? "").replace(/m3/g, "m³").replace("degC", "°C").replace(/^ug/, "µg").replace("CO2", "CO₂");

export const withUnit = (text, name) => (text === NOTHING || !name ? text : `${text}${SPACE}${unit(name)}`);
export const amount = (value, name, decimals) => withUnit(number(value, decimals), name);

/** A share from 0 to 1. It never reads as its `limit`, by default the whole, unless it is that. */
export const percent = (share, limit = 1) =>
  absent(share) ? NOTHING : withUnit(beside(share * 100, limit * 100, 1), "%");

const two = (value) => String(value).padStart(2, "0");

function written(pattern, moment) {
  if (absent(moment)) return NOTHING;
  const clock = wall(moment);
  const parts = {
    day: clock.getUTCDate(),
    mon: formats.short_months[clock.getUTCMonth()],
    month: formats.months[clock.getUTCMonth()],
    year: clock.getUTCFullYear(),
    weekday: formats.weekdays[(clock.getUTCDay() + 6) % 7],
    clock: `${two(clock.getUTCHours())}:${two(clock.getUTCMinutes())}`,
  };
  return pattern.replace(/\{(\w+)\}/g, (_, name) => parts[name]);
}

/** The hour that autumn repeats carries its offset. */
function offsetIfRepeated(moment) {
  const instant =
    typeof moment === "number" ? moment : /[Z+-][\d:]*$/.test(moment?.slice(16) ?? "") && Date.parse(moment);
  return instant && isRepeated(instant) ? ` (${isoTime(instant).slice(16)})` : "";
}

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const day = (moment) => written(formats.day, moment);
export const longDay = (moment) => capital(written(formats.long_day, moment));
export const dayInYear = (moment) => written("{day} {mon}", moment);
export const month = (moment) => capital(written(formats.month, moment));
export const monthName = (moment) => capital(written("{month}", moment));
export const shortMonth = (moment) => written("{mon}", moment);
export const bareClock = (moment) => written("{clock}", moment);
export const clock = (moment) => bareClock(moment) + offsetIfRepeated(moment);
export const time = (moment) => (absent(moment) ? NOTHING : `${day(moment)}, ${clock(moment)}`);
export const dayOrTime = (text) => (text?.length > 10 ? time(text) : day(text));
export const range = (start, end) => `${time(start)} – ${day(start) === day(end) ? clock(end) : time(end)}`;

export function duration(minutes) {
  if (absent(minutes)) return NOTHING;
  if (minutes < 120) return amount(minutes, "min", 0);
  return minutes < 48 * 60 ? amount(minutes / 60, "h", 1) : amount(minutes / 1440, "d", 0);
}

/** What a person typed, with either decimal mark. NaN if it is no number, or could be thousands. */
export function parseNumber(text) {
  const plain = text.trim().replace("−", "-");
  const [, mark] = /^[+-]?[1-9]\d{0,2}([.,])\d{3}$/.exec(plain) ?? [];
  if (mark === formats.thousands || !/^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i.test(plain)) return Number.NaN;
  const value = Number(plain.replace(",", "."));
  return Number.isFinite(value) ? value : Number.NaN;
}

/** An allowance is rounded down, so that keeping to the figure shown is safe. */
export function atMost(value) {
  const scale = 10 ** usualDecimals(value);
  return number(Math.floor(value * scale) / scale, usualDecimals(value));
}
