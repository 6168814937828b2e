// What the server put in the page: who is signed in, the language and its words.

export const { caller, csrf, language, texts, words, formats, patterns, version, serviceTime } = JSON.parse(
  document.getElementById("session").textContent,
);

const RANKS = ["viewer", "editor", "admin"];

/** Only to hide what would be refused: the API checks every request itself. */
export const may = (role) => RANKS.indexOf(caller.role) >= RANKS.indexOf(role);
