// A form's fields from the API's own description of what a route takes.

import { get } from "../api.js";
import { hasWord, label, word } from "../i18n.js";

const SENTENCES = ["text", "details", "estimated", "comment", "range_reason", "method"];

let description;

const resolved = (schema) => description.components.schemas[schema.$ref?.split("/").at(-1)] ?? schema;

function bodyOf(operationId) {
  const operation = Object.values(description.paths)
    .flatMap(Object.values)
    .find((each) => each.operationId === operationId);
  return resolved(Object.values(operation.requestBody.content)[0].schema);
}

function fieldOf(name, property, required) {
  const kinds = (property.anyOf ?? [property]).filter((each) => each.type !== "null").map(resolved);
  const [{ type, format, enum: codes, contentMediaType }] = kinds;
  const field = {
    name,
    required,
    value: property.default ?? undefined,
    hint: hasWord("hint", name) && word("hint", name),
  };
  field.title = hasWord("unit", name) ? `${label(name)} (${word("unit", name)})` : label(name);
  if (codes)
    return { ...field, choices: codes.map((code) => [code, hasWord("choice", code) ? word("choice", code) : code]) };
  if (contentMediaType || format === "binary") return { ...field, type: "file" };
  if (type === "boolean") return { ...field, type: property.anyOf ? "answer" : "boolean" };
  if (type === "number" || type === "integer") return { ...field, type: "number" };
  return {
    ...field,
    type: { date: "date", "date-time": "time" }[format] ?? (SENTENCES.includes(name) ? "long" : "text"),
  };
}

/**
 * The fields of an operation's body or, with `itemOf`, of one item of that list in it.
 * Those in `first` and the required ones are in sight, the rest folded. `changes` alters fields by name; false leaves one out.
 */
export async function fieldsOf(operationId, { itemOf, first = [], changes = {} } = {}) {
  description ??= await get("/openapi.json");
  const body = bodyOf(operationId);
  const { properties, required = [] } = itemOf ? resolved(body.properties[itemOf].items) : body;
  return Object.entries(properties)
    .filter(([name]) => changes[name] !== false)
    .map(([name, property]) => ({
      ...fieldOf(name, property, required.includes(name)),
      more: !required.includes(name) && !first.includes(name),
      ...changes[name],
    }));
}
