import type { Trial } from "../../results/types.js";
import { escapeLatex } from "../escape.js";
import { formatError } from "../numbers.js";
import { type Cell, type PaperTable, paperTables } from "./paper-table.js";

const MARKS = { "+": "\\,$+$", "=": "\\,$\\approx$", "-": "\\,$-$" };

export function latex(trials: readonly Trial[]): string {
  return `% Needs \\usepackage{booktabs,graphicx}\n${paperTables(trials).map(tableText).join("\n")}`;
}

function tableText({ title, caption, header, rows, footer }: PaperTable): string {
  const lines = (group: Cell[][]): string[] => group.map((cells) => `${cells.map(cellText).join(" & ")} \\\\`);
  return [
    "\\begin{table*}",
    "\\centering\\small",
    `\\caption{${escapeLatex(`${title}. ${caption}`)}}\\smallskip`,
    "% Shrinks the table only if it is wider than the page.",
    "\\resizebox{\\ifdim\\width>\\linewidth\\linewidth\\else\\width\\fi}{!}{%",
    `\\begin{tabular}{l${"r".repeat(header.length - 1)}}`,
    "\\toprule",
    ...lines([header]),
    "\\midrule",
    ...lines(rows),
    ...(footer.length > 0 ? ["\\midrule", ...lines(footer)] : []),
    "\\bottomrule",
    "\\end{tabular}}",
    "\\end{table*}\n",
  ].join("\n");
}

function cellText(cell: Cell): string {
  // After a rule, booktabs would read a leading parenthesis as an argument.
  if (typeof cell === "string") return escapeLatex(cell).replace(/^\(/, "{(}");
  const number = (value: number): string => formatError(value).replaceAll("-", "$-$");
  const value = cell.isBest ? `\\textbf{${number(cell.value)}}` : number(cell.value);
  return value + (cell.spread === undefined ? "" : ` (${number(cell.spread)})`) + (cell.mark ? MARKS[cell.mark] : "");
}
