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

function inEnglish(value, digits) {
  if (!formatters.has(digits)) {
    const options = { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay: "negative" };
    formatters.set(digits, new Intl.NumberFormat("en", options));
  }
  return formatters.get(digits).format(value.toPrecision(13));
}

const rounded = (value, digits) => Number(inEnglish(value, digits).replaceAll(",", ""));

/** Rounded half up. With no `decimals`, to at least three significant digits. */
export function number(value, decimals) {
  if (absent(value)) return NOTHING;
  const marks = { ",": formats.thousands, ".": formats.decimal, "-": "−" };
  return inEnglish(value, decimals ?? usualDecimals(value)).replace(/[,.-]/g, (mark) => marks[mark]);
}

/** A setting or an input, with the digits that it has and no more. */
export function exact(value) {
  if (absent(value)) return NOTHING;
  const decimals = [...Array(13).keys()].find((digits) => +value.toFixed(digits) === +value.toPrecision(10));
  return number(value, decimals ?? 12);
}

const side = (value, mark) => (Math.abs(value - mark) <= Math.abs(mark) * 1e-9 ? 0 : Math.sign(value - mark));

/** With as many decimals as it takes to lie under, on or over each mark as the value does, and to be told from it. */
export function beside(value, marks, decimals) {
  if (absent(value)) return NOTHING;
  let digits = decimals ?? usualDecimals(value);
  const misleads = (mark) =>
    !absent(mark) &&
    (side(rounded(value, digits), mark) !== side(value, mark) ||
      (side(value, mark) !== 0 && rounded(value, digits) === rounded(mark, digits)));
  while (digits < 12 && [marks].flat().some(misleads)) digits += 1;
  return number(value, digits);
}

/** A validated mean, with digits that agree with its status. `limit` is one of the stack's limits in force. */
export function mean(value, limit, period) {
  if (absent(value) || !limit) return number(value);
  if (period !== "day") return beside(value, [limit.value, limit.abnormal_above, limit.short_a, limit.short_b]);
  const isOver = (figure) => side(figure, limit.exceeded_above) > 0;
  const roundingDecides = limit.decimals !== null && isOver(rounded(value, limit.decimals)) !== isOver(value);
  return roundingDecides ? number(value, limit.decimals) : beside(value, [limit.value, limit.exceeded_above]);
}

export const unit = (name) =>
  (name ?? "").replace(/m3/g, "m³").replace("degC", "°C").replace(/^ug/, "µg").replace("CO2", "CO₂");

export const withUnit = (text, name) => (text === NOTHING || !name ? text : `${text}${SPACE}${unit(name)}`);
export const amount = (value, name, decimals) => withUnit(number(value, decimals), name);

/** A share from 0 to 1. It never reads as nothing, as the whole or as its `limit`, unless it is that. */
export const percent = (share, limit = 1) =>
  absent(share) ? NOTHING : withUnit(beside(share * 100, [0, 100, limit * 100], 1), "%");

/** Figures such as a calibration's, with digits enough to follow the arithmetic on a calculator. */
export const precise = (value) => (absent(value) ? NOTHING : exact(+value.toPrecision(7)));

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
/** Within a day. Around autumn's repeated hour, the end has its offset only if that is another. */
export const clockRange = (start, end) =>
  `${clock(start)}–${start.slice(19) === end.slice(19) ? bareClock(end) : clock(end)}`;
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
