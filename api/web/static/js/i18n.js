// English texts in the language of the session. The catalogues are in api/web/i18n.

import { day } from "./format.js";
import { formats, patterns, texts, words } from "./session.js";

const LONGEST_MESSAGE = 400;

/** A text, with each {name} filled from `values`. It must be a literal, so that the tests can find it. */
export const t = (text, values = {}) => (texts[text] ?? text).replace(/\{(\w+)\}/g, (_, name) => values[name]);

export const hasWord = (kind, code) => Object.hasOwn(words[kind] ?? {}, code);

/** The word for one of the API's codes; an unknown code is shown as it is. */
export const word = (kind, code) => (hasWord(kind, code) ? words[kind][code] : String(code ?? "").replaceAll("_", " "));

export const label = (field) => word("field", field);

export const pollutantName = (code) => (hasWord("pollutant", code) ? words.pollutant[code] : code);

const FILLINGS = {
  n: (text) => text.replace(/[,.]/g, (mark) => (mark === "," ? formats.thousands : formats.decimal)),
  d: day,
  t: String,
  "": message,
};

/** A sentence that the service wrote in English. One that no pattern fits is given as it is. */
export function message(text) {
  for (const [expression, holes, translation] of text.length <= LONGEST_MESSAGE ? patterns : []) {
    const found = new RegExp(`^${expression}$`).exec(text);
    if (found) return translation.replace(/\{(\d)\}/g, (_, place) => FILLINGS[holes[place]](found[+place + 1]));
  }
  return text;
}
