import type { Column } from "../support/table.js";

/** Titles and cells must be escaped already, since some carry emphasis. */
export function markdownTable(columns: readonly Column[], rows: readonly (readonly string[])[]): string {
  const rule = columns.map(({ align }) => (align === "right" ? "--:" : ":--"));
  return [columns.map(({ title }) => title), rule, ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}
