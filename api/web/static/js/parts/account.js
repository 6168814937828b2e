// What a user does with their own account.

import { send } from "../api.js";
import { t } from "../i18n.js";
import { formDialog } from "./form.js";

export const newPassword = (name, required) => ({
  name,
  required,
  type: "password",
  wide: true,
  hint: t("At least 10 characters."),
  attributes: { autocomplete: "new-password", minlength: 10 },
});

export function changePassword() {
  const present = {
    name: "password",
    type: "password",
    required: true,
    wide: true,
    attributes: { autocomplete: "current-password" },
  };
  formDialog(
    t("Change password"),
    [present, newPassword("new_password", true)],
    t("Save and sign in again"),
    async (values) => {
      await send("PUT", "/v1/me/password", values);
      location.assign("/sign-in");
    },
  );
}
