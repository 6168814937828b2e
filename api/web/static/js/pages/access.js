// Users and tokens.

import { list, post, send } from "../api.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { label, t, word } from "../i18n.js";
import { newPassword } from "../parts/account.js";
import { formDialog } from "../parts/form.js";
import { button, card, dialog } from "../parts/layout.js";
import { notice, quietBadge } from "../parts/status.js";
import * as column from "../parts/table.js";
import { show } from "../router.js";
import { caller } from "../session.js";
import { now } from "../time.js";

const PEOPLE = ["viewer", "editor", "admin"];

const standing = ({ revoked_at: revoked, expires_at: expires }) =>
  revoked ? "revoked" : expires && Date.parse(expires) <= now() ? "expired" : "in_force";

function rights(plants, roles, { role, plant } = {}) {
  // A token may be made for a plant that is not applied yet.
  const known = new Map([...(plant ? [[plant, plant]] : []), ...plants.map((each) => [each.id, each.name])]);
  return [
    { name: "role", required: true, value: role, choices: roles.map((code) => [code, word("role", code)]) },
    !caller.plant && { name: "plant", value: plant, blank: t("All plants"), choices: [...known] },
    { name: "expires_days", type: "number" },
  ];
}

const addUser = (plants) =>
  formDialog(
    t("Add a user"),
    [{ name: "name", required: true }, ...rights(plants, PEOPLE), newPassword("password", true)],
    t("Add"),
    (values) => post("/v1/users", values).then(show),
  );

function changeUser(plants, user) {
  const fields = [
    ...rights(plants, PEOPLE, user),
    user.expires_at && { name: "never_expires", type: "boolean" },
    { ...newPassword("password", false), title: label("new_password") },
  ];
  const submit = (values) =>
    send("PATCH", `/v1/users/${encodeURIComponent(user.name)}`, {
      ...values,
      all_plants: !caller.plant && !values.plant,
    }).then(show);
  formDialog(user.name, fields, t("Save"), submit);
}

function addToken(plants) {
  formDialog(
    t("Create a token"),
    [{ name: "name", required: true }, ...rights(plants, ["ingest", ...PEOPLE])],
    t("Create"),
    async (values) => {
      const { token, name } = await post("/v1/tokens", values);
      await show();
      const secret = h("input", {
        readonly: true,
        value: token,
        "aria-label": t("Token"),
        onfocus: ({ target }) => target.select(),
      });
      dialog(name, () => [notice("warn", t("Copy the token now. It cannot be shown again.")), secret]);
    },
  );
}

const revoke = (path, name) =>
  button(t("Revoke"), () =>
    formDialog(t("Revoke {name}?", { name }), [], t("Revoke"), () => send("DELETE", path).then(show), {
      intro: h("p", t("Its access ends at once, and for good.")),
    }),
  );

function holders(title, note, add, items, actionsOf) {
  const columns = [
    column.text("name"),
    column.custom(label("role"), (each) => word("role", each.role)),
    column.custom(label("plant"), (each) => each.plant ?? t("All plants")),
    column.day("created_at", { title: t("Created") }),
    column.custom(label("expires_at"), (each) => (each.expires_at ? format.day(each.expires_at) : t("Never"))),
    column.custom(t("Status"), (each) => quietBadge(standing(each))),
    column.actions((each) => !each.revoked_at && actionsOf(each)),
  ];
  return card(
    { title, note, actions: add },
    column.table(title, items, columns, { reflow: true, rowClass: (each) => each.revoked_at && "faint" }),
  );
}

export default async function access({ plants }) {
  const [users, tokens] = await Promise.all([list("/v1/users"), list("/v1/tokens")]);
  return [
    holders(
      t("Users"),
      t(
        "A viewer reads. An editor also imports, corrects and acknowledges. An administrator also changes the plant file and access.",
      ),
      button(t("Add a user"), () => addUser(plants), "primary"),
      users,
      (user) => [
        button(t("Change"), () => changeUser(plants, user)),
        revoke(`/v1/users/${encodeURIComponent(user.name)}`, user.name),
      ],
    ),
    holders(
      t("Tokens"),
      t("For programs that use the API."),
      button(t("Create a token"), () => addToken(plants)),
      tokens,
      (token) => revoke(`/v1/tokens/${token.id}`, token.name),
    ),
  ];
}
