// A form's fields from the API's own description of what a route takes.

import { get } from "../api.js";
import { hasWord, label, word } from "../i18n.js";

let schemas;

function fieldOf(name, property, required, all) {
  const kinds = (property.anyOf ?? [property]).filter((each) => each.type !== "null").map((each) => all[each.$ref?.split("/").at(-1)] ?? each);
  const [{ type, format, enum: codes, maxLength, contentMediaType }] = kinds;
  const field = { name, required, value: property.default ?? undefined, hint: hasWord("hint", name) && word("hint", name) };
  field.title = hasWord("unit", name) ? `${label(name)} (${word("unit", name)})` : label(name);
  if (codes) return { ...field, choices: codes.map((code) => [code, hasWord("choice", code) ? word("choice", code) : code]) };
  if (contentMediaType || format === "binary") return { ...field, type: "file" };
  if (type === "boolean") return { ...field, type: property.anyOf ? "answer" : "boolean" };
  if (type === "number" || type === "integer") return { ...field, type: "number" };
  return { ...field, type: { date: "date", "date-time": "time" }[format] ?? (maxLength >= 4000 ? "long" : "text") };
}

/**
 * The fields of a schema in the OpenAPI document. Those in `first` and the required ones are in sight, the rest folded.
 * `changes` alters fields by name; false leaves one out.
 */
export async function fieldsOf(schemaName, { first = [], changes = {} } = {}) {
  schemas ??= (await get("/openapi.json")).components.schemas;
  const { properties, required = [] } = schemas[schemaName];
  return Object.entries(properties)
    .filter(([name]) => changes[name] !== false)
    .map(([name, property]) => ({
      ...fieldOf(name, property, required.includes(name), schemas),
      more: !required.includes(name) && !first.includes(name),
      ...changes[name],
    }));
}
