// Naming a stack's channels.

import { pollutantName } from "../i18n.js";

/** Its own name if it was given one, else what it measures. `id` is `channel` in some answers. */
export function channelName({ id, channel = id, name, measures, standby_for: standbyFor }) {
  if (name && name !== channel) return name;
  return measures && !standbyFor ? pollutantName(measures) : channel;
}

export function channelChoices(channels) {
  const shown = (each) =>
    channelName(each) === each.id || each.measures?.toLowerCase() === each.id
      ? channelName(each)
      : `${channelName(each)} (${each.id})`;
  return channels.map((each) => [each.id, shown(each)]);
}
