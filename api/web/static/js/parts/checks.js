// The year's checks, each in its own unit.

import * as format from "../format.js";

const UNITS = { invalid_days: "d", abnormal_hours: "h", abnormal_run: "h" };
const BOUNDS = { ">=": "≥", "<=": "≤", "<": "<" };

/** A check with no unit is a share. */
export const checkValue = (check, value, limit) =>
  UNITS[check]
    ? format.withUnit(format.beside(value, limit, UNITS[check] === "d" ? 0 : 1), UNITS[check])
    : format.percent(value, limit ?? 1);

export const checkLimit = ({ check, passes_when: bound, limit }) =>
  `${BOUNDS[bound]}\u00a0${format.withUnit(format.exact(UNITS[check] ? limit : limit * 100), UNITS[check] ?? "%")}`;
