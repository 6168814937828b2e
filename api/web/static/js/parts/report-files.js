// Buttons for a report as PDF and as a workbook, in the reader's language.

import { url } from "../api.js";
import { t } from "../i18n.js";
import { language } from "../session.js";
import { download } from "./layout.js";

export const fileButtons = (path, parameters) => [
  download(t("PDF report"), url(path, { ...parameters, format: "pdf", language })),
  download("Excel", url(path, { ...parameters, format: "xlsx", language })),
];

/** `period` is a day, a month or a year: 2025-06-10, 2025-06 or 2025. */
export const reportButtons = (stack, period) => fileButtons(`${stack.api}/reports/${period}`);
