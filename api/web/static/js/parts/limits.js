// A stack's limits in force. A mean is rounded by them, so that it never seems to contradict its verdict.

import { list } from "../api.js";
import { isoDay } from "../time.js";

/** Gives `limitOn(pollutant, moment)`, by default for the days of the record. */
export async function limitsOf(stack, range) {
  const all = await list(`${stack.api}/limits`, range);
  return (pollutant, moment) => {
    const day = isoDay(moment);
    return all.find((each) => each.pollutant === pollutant && each.first_day <= day && day <= each.last_day);
  };
}

/** An average with its `period`, and with `inForce`: the limit of its day, which a month or a year does not have. */
export const withLimit = (limitOn, period) => (average) => ({
  ...average,
  period,
  inForce: ["short", "day"].includes(period) ? limitOn(average.pollutant, average.start) : undefined,
});
