// Plain tables for the terminal, which give up their least important columns to fit.
import unicodeWidth from "string-width";

export interface Column {
  title: string;
  /** Left by default. */
  align?: "left" | "right";
  /** A table that is too wide drops the columns that have this, highest first, equal ones together. */
  dropOrder?: number;
  /** If it is still too wide, this column's cells run on over several lines. */
  wrap?: boolean;
}

const GAP = "  ";
const NARROWEST_WRAP = 10;

/** Most text is ASCII, for which finding graphemes and emoji would take far longer than the rest of the table. */
function stringWidth(text: string): number {
  return /^[ -~]*$/.test(text) ? text.length : unicodeWidth(text);
}

/** The width to fit: the terminal's, else COLUMNS, else no limit, so that a pipe or a file gets every column. */
export function terminalWidth(stream: { columns?: number } = process.stdout): number {
  return stream.columns || Number(process.env.COLUMNS) || Infinity;
}

/** Users' text with nothing left in it that could break a line or steer a terminal. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Zl}\p{Zp}]+/gu, " ");
}

/** Breaks at spaces, and inside a word only if it is longer than a line. */
export function wrapText(text: string, width: number): string[] {
  if (stringWidth(text) <= width) return [text];
  const lines = [""];
  for (const word of text.split(" ")) {
    const last = lines.length - 1;
    if (lines[last] !== "" && stringWidth(`${lines[last]} ${word}`) > width) lines.push("");
    else if (lines[last] !== "") lines[last] += " ";
    for (const character of word) {
      if (stringWidth(lines[lines.length - 1] + character) > width) lines.push("");
      lines[lines.length - 1] += character;
    }
  }
  return lines;
}

/** Running text fitted to the width, with no newline at its end. */
export function formatParagraph(text: string, width: number = terminalWidth()): string {
  return wrapText(printable(text), width).join("\n");
}

/** A header, a rule and the rows, with no newline at the end. Each row has a cell for each column. */
export function formatTable(
  columns: readonly Column[],
  rows: readonly (readonly string[])[],
  width: number = terminalWidth(),
): string {
  const cells = [columns.map(({ title }) => title), ...rows].map((row) => row.map(printable));
  const natural = columns.map((column, index) => {
    return { ...column, index, width: cells.reduce((widest, row) => Math.max(widest, stringWidth(row[index])), 0) };
  });
  const shown = fitColumns(natural, width);
  const [header, ...body] = cells.map((row) => formatRow(shown, row));
  return [header, shown.map((column) => "-".repeat(column.width)).join(GAP), ...body].join("\n");
}

type SizedColumn = Column & { index: number; width: number };

function fitColumns(columns: SizedColumn[], width: number): SizedColumn[] {
  const kept = new Set(columns);
  const excess = (): number =>
    [...kept].reduce((total, column) => total + column.width + GAP.length, -GAP.length) - width;
  for (const order of columns.flatMap((column) => column.dropOrder ?? []).sort((a, b) => b - a)) {
    if (excess() <= 0) break;
    for (const column of columns) if (column.dropOrder === order) kept.delete(column);
  }
  while (excess() > 0) {
    const [widest] = [...kept].filter((column) => column.wrap).sort((a, b) => b.width - a.width);
    if (!widest || widest.width <= NARROWEST_WRAP) break;
    widest.width--;
  }
  return [...kept];
}

function formatRow(columns: readonly SizedColumn[], row: readonly string[]): string {
  const wrapped = columns.map((column) => wrapText(row[column.index], column.width));
  const height = Math.max(...wrapped.map((lines) => lines.length));
  return Array.from({ length: height }, (_, line) =>
    columns
      .map((column, i) => pad(wrapped[i][line] ?? "", column))
      .join(GAP)
      .trimEnd(),
  ).join("\n");
}

function pad(text: string, { width, align }: SizedColumn): string {
  const space = " ".repeat(Math.max(0, width - stringWidth(text)));
  return align === "right" ? space + text : text + space;
}
