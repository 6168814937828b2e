// What all charts share: a frame that follows its width, scales, axes and a legend.

import { fill, h, svg } from "../dom.js";
import * as format from "../format.js";
import { DAY, HOUR, instantOf, MINUTE, wall } from "../time.js";

export function scale([low, high], [from, to]) {
  const place = (value) => Math.round((from + ((value - low) / (high - low)) * (to - from)) * 10) / 10;
  place.invert = (position) => low + ((position - from) / (to - from)) * (high - low);
  return place;
}

/** Round steps that cover all the values. */
export function numberTicks(values, wanted = 5) {
  const known = values.filter(Number.isFinite);
  let low = known.reduce((least, each) => Math.min(least, each), Infinity);
  let high = known.reduce((most, each) => Math.max(most, each), -Infinity);
  if (!known.length) [low, high] = [0, 1];
  if (high - low <= Math.abs(high) * 1e-9)
    [low, high] = low === 0 ? [0, 1] : [low - Math.abs(low) / 10, high + Math.abs(high) / 10];
  const rough = (high - low) / wanted;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 2.5, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const first = Math.floor(low / step);
  return Array.from({ length: Math.ceil((high + (high - low) * 0.02) / step) - first + 1 }, (_, place) => {
    const value = +((first + place) * step).toPrecision(12);
    return { value, text: format.exact(value) };
  });
}

export const extent = (ticks) => [ticks[0].value, ticks.at(-1).value];

const MONTH = 31 * DAY;
const TIME_STEPS = [
  ...[1, 2, 5, 10, 15, 30].map((count) => count * MINUTE),
  ...[1, 2, 3, 6, 12].map((count) => count * HOUR),
  ...[1, 2, 7, 14].map((count) => count * DAY),
  ...[1, 2, 3, 6, 12, 24, 60].map((count) => count * MONTH),
];

/** At round times of the plant's clock. */
export function timeTicks(start, end, wanted) {
  const step = TIME_STEPS.find((each) => (end - start) / each <= wanted) ?? 600 * MONTH;
  const first = wall(start);
  const instants = [];
  if (step >= MONTH) {
    for (let months = 0; !(instants.at(-1) > end); months += step / MONTH)
      instants.push(instantOf(Date.UTC(first.getUTCFullYear(), months)));
  } else if (step > HOUR) {
    // Counted from a Monday, so that weeks begin on one.
    const origin = 4 * DAY;
    for (let at = first - ((first - origin) % step); !(instants.at(-1) > end); at += step) instants.push(instantOf(at));
  } else {
    for (let at = start - (first % step); at <= end; at += step) instants.push(at);
  }
  const text = (at) => {
    if (step >= MONTH) return wall(at).getUTCMonth() ? format.shortMonth(at) : String(wall(at).getUTCFullYear());
    return wall(at) % DAY ? format.bareClock(at) : format.dayInYear(at);
  };
  return instants.filter((at) => at >= start && at <= end).map((value) => ({ value, text: text(value) }));
}

/** The drawing area inside a chart of this size, with room for the labels of `yTicks`. */
export function area(width, height, yTicks, bottom = 26) {
  const longest = Math.max(...yTicks.map(({ text }) => text.length));
  return { left: Math.max(36, 14 + longest * 6.6), right: width - 20, top: 26, bottom: height - bottom };
}

export function axes(box, x, xTicks, y, yTicks, yTitle, xTitle) {
  const across = ({ value, text }) => [
    svg("line.grid", { x1: box.left, x2: box.right, y1: y(value), y2: y(value) }),
    svg("text", { x: box.left - 8, y: y(value) + 4, "text-anchor": "end" }, text),
  ];
  const along = ({ value, text }) => [
    svg("line.axis", { x1: x(value), x2: x(value), y1: box.bottom, y2: box.bottom + 4 }),
    svg("text", { x: x(value), y: box.bottom + 18, "text-anchor": "middle" }, text),
  ];
  return [
    yTicks.map(across),
    svg("line.axis", { x1: box.left, x2: box.right, y1: box.bottom, y2: box.bottom }),
    xTicks.map(along),
    svg("text.title", { x: 4, y: 13 }, yTitle),
    xTitle && svg("text.title", { x: box.right, y: box.bottom + 36, "text-anchor": "end" }, xTitle),
  ];
}

/** `draw(width)` gives the shapes, again whenever the width changes. */
export function frame(description, height, draw) {
  const picture = svg("svg", { role: "img", "aria-label": description, width: "100%", height });
  const holder = h("div.plot", picture);
  let drawnWidth = 0;
  new ResizeObserver(() => {
    if (holder.clientWidth && holder.clientWidth !== drawnWidth) fill(picture, draw((drawnWidth = holder.clientWidth)));
  }).observe(holder);
  return holder;
}

const MARKERS = {
  dot: "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
  ring: "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0",
  cross: "m-4-4l8 8m0-8l-8 8",
  triangle: "m0-5l5 9h-10z",
  diamond: "m0-4.5l4.5 4.5l-4.5 4.5l-4.5-4.5z",
};

export const marker = (shape, tone, x, y, title) =>
  svg(`path.marker.${shape}.${tone}`, { d: `M${x} ${y}${MARKERS[shape]}` }, title && svg("title", title));

/** Each entry is [sample, text], where the sample is drawn in a box of 22 by 12. */
export const legend = (entries) =>
  h(
    "ul.legend",
    entries
      .filter(Boolean)
      .map(([sample, text]) => h("li", svg("svg", { width: 22, height: 12, "aria-hidden": true }, sample), text)),
  );

export const lineSample = (kind) => svg(`path.${kind}`, { d: "M0 6h22" });
export const areaSample = (kind) => svg(`rect.${kind}`, { width: 22, height: 12 });
export const markerSample = (shape, tone) => marker(shape, tone, 11, 6);
