// Building elements. Text only ever enters as text nodes, so markup in a name stays text.

const SVG = "http://www.w3.org/2000/svg";
const PROPERTIES = new Set(["value", "checked", "selected"]);

const isContent = (each) => typeof each !== "object" || each === null || each instanceof Node || Array.isArray(each);

/** The nodes and texts among `content`. Null, undefined and booleans stand for nothing. */
export const present = (content) =>
  [content].flat(Infinity).filter((each) => each !== null && each !== undefined && typeof each !== "boolean");

function build(element, classes, content) {
  const attributes = isContent(content[0]) ? {} : content.shift();
  element.append(...present(content));
  for (const [name, value] of Object.entries(attributes)) {
    if (value === null || value === undefined || value === false) continue;
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "class") classes.push(value);
    else if (name === "style") Object.assign(element.style, value);
    else if (PROPERTIES.has(name)) element[name] = value;
    else element.setAttribute(name, value === true && !name.startsWith("aria-") ? "" : value);
  }
  if (classes.length) element.setAttribute("class", classes.join(" "));
  return element;
}

/** h("a.button", { href }, "text"): an element with classes, optional attributes, and content. */
export function h(selector, ...content) {
  const [tag, ...classes] = selector.split(".");
  return build(document.createElement(tag), classes, content);
}

export function svg(selector, ...content) {
  const [tag, ...classes] = selector.split(".");
  return build(document.createElementNS(SVG, tag), classes, content);
}

export function fill(element, ...content) {
  element.replaceChildren(...present(content));
  return element;
}

let lastId = 0;
export const newId = () => `id${++lastId}`;
