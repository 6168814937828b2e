// The plant's wall clock. A "wall" is a Date whose UTC fields read as that clock does; the browser's zone is never used.

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

let offsetOf = () => 0;
let skew = 0;

/** Use a plant's zone from now on: a name such as Europe/Madrid, or an offset such as +01:00. */
export function useZone(zone) {
  const parse = (text) => {
    const [, sign, hours, minutes] = /([+−-])(\d\d):(\d\d)/.exec(text) ?? [null, "+", 0, 0];
    return (sign === "+" ? 1 : -1) * (hours * HOUR + minutes * MINUTE);
  };
  if (/^[+-]/.test(zone)) {
    offsetOf = () => parse(zone);
  } else {
    const named = new Intl.DateTimeFormat("en", { timeZone: zone, timeZoneName: "longOffset" });
    offsetOf = (instant) => parse(named.format(instant));
  }
}

/** The service's clock decides what "now" and "today" are. */
export function setClock(serviceMs) {
  skew = serviceMs - Date.now();
}

export const now = () => Date.now() + skew;

/** Of milliseconds since 1970, or of an ISO text. One with a plant's offset is taken at its word. */
export function wall(moment) {
  if (typeof moment === "number") return new Date(moment + offsetOf(moment));
  if (/(Z|\+00:00)$/.test(moment)) return wall(Date.parse(moment));
  return new Date(moment.length > 10 ? `${moment.slice(0, 16)}Z` : moment);
}

/** The instant at which the plant's clock shows a wall's time. */
export function instantOf(wallMs) {
  return wallMs - offsetOf(wallMs - offsetOf(wallMs));
}

/** ISO 8601 with the offset, which is never ambiguous. */
export function isoTime(instant) {
  const offset = offsetOf(instant);
  const size = new Date(Math.abs(offset)).toISOString().slice(11, 16);
  return `${wall(instant).toISOString().slice(0, 16)}${offset < 0 ? "-" : "+"}${size}`;
}

export const isoDay = (moment) => wall(moment).toISOString().slice(0, 10);
export const today = () => isoDay(now());
export const addDays = (day, days) => new Date(Date.parse(day) + days * DAY).toISOString().slice(0, 10);
export const yearOf = (moment) => wall(moment).getUTCFullYear();
export const isDay = (text) => /^\d{4}-\d\d-\d\d$/.test(text) && !Number.isNaN(Date.parse(text));

/** Whether the clock shows this time twice, as it does when summer time ends. */
export function isRepeated(instant) {
  const shown = +wall(instant);
  return [-HOUR, HOUR].some((step) => +wall(instant + step) === shown);
}
