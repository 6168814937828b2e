// English texts in the language of the session. The catalogues are in api/web/i18n.

import { texts, words } from "./session.js";

/** A text, with each {name} filled from `values`. It must be a literal, so that the tests can find it. */
export const t = (text, values = {}) => (texts[text] ?? text).replace(/\{(\w+)\}/g, (_, name) => values[name]);

export const hasWord = (kind, code) => Object.hasOwn(words[kind] ?? {}, code);

/** The word for one of the API's codes; an unknown code is shown as it is. */
export const word = (kind, code) => (hasWord(kind, code) ? words[kind][code] : String(code ?? "").replaceAll("_", " "));

export const label = (field) => word("field", field);

export const pollutantName = (code) => (hasWord("pollutant", code) ? words.pollutant[code] : code);
