// Templates in which everything is text unless it came from another template.
import { escapeMarkup } from "../escape.js";

export class Html {
  constructor(readonly markup: string) {}
}

export type Content = Html | string | number | false | null | undefined | readonly Content[];

function render(content: Content): string {
  if (content instanceof Html) return content.markup;
  if (Array.isArray(content)) return content.map(render).join("");
  return content === false || content === null || content === undefined ? "" : escapeMarkup(String(content));
}

export function html(literals: TemplateStringsArray, ...values: Content[]): Html {
  return new Html(literals.map((literal, i) => literal + render(values[i])).join(""));
}

export interface Row {
  /** The first is the row's heading. */
  cells: Content[];
  /** The function that the row is about, for the page's filter. */
  function?: string;
}

/** It scrolls sideways on a narrow screen, under its first column. */
export function table(header: Content[], rows: Row[]): Html {
  const body = rows.map(({ cells: [heading, ...cells], function: name }) => {
    const filter = name !== undefined && html` data-function="${name}"`;
    return html`<tr${filter}><th scope="row">${heading}</th>${cells.map((cell) => html`<td>${cell}</td>`)}</tr>\n`;
  });
  const head = header.map((title) => html`<th scope="col">${title}</th>`);
  return html`<div class="table" tabindex="0"><table><thead><tr>${head}</tr></thead><tbody>${body}</tbody></table></div>`;
}

/** The parts next to each other where there is room; nothing if there are none. */
export function sideBySide(kind: "plots" | "tables", parts: Html[]): Html[] {
  return parts.length > 0 ? [html`<div class="${kind === "plots" ? "grid wide" : "tables"}">${parts}</div>`] : [];
}

export const note = (content: Content): Html => html`<p class="note">${content}</p>`;
export const warning = (content: Content): Html => html`<p class="warning">${content}</p>`;
export const aside = (content: Content): Html => html`<small>${content}</small>`;

/** Each value as `format` shows it, those that show as the lowest in bold. */
export function markLowest(values: (number | null)[], format: (value: number | null) => string): Html[] {
  const lowest = Math.min(...values.map((value) => value ?? Infinity));
  return values.map((value) => {
    const isLowest = values.length > 1 && value !== null && Number.isFinite(value) && format(value) === format(lowest);
    return isLowest ? html`<b class="best">${format(value)}</b>` : html`${format(value)}`;
  });
}
