import type { Trial } from "../../results/types.js";
import { escapeLatex, fileNames } from "../escape.js";
import type { ExportContext } from "./format.js";
import { type Cell, type PaperTable, paperTables } from "./paper-table.js";

const MARKS = { "+": "\\,$+$", "=": "\\,$\\approx$", "-": "\\,$-$" };

export function latex(trials: readonly Trial[], context?: ExportContext): string {
  const tables = paperTables(trials, context);
  const labels = fileNames(tables.map(({ title }) => title));
  const texts = tables.map((table) => tableText(table, `tab:${labels.get(table.title)}`));
  return `% Needs \\usepackage{booktabs,graphicx}\n${texts.join("\n")}`;
}

function tableText({ title, caption, header, rows, footer }: PaperTable, label: string): string {
  const lines = (group: Cell[][]): string[] => group.map((cells) => `${cells.map(cellText).join(" & ")} \\\\`);
  return [
    "\\begin{table*}",
    "\\centering\\small",
    `\\caption{${escapeLatex(`${title}. ${caption}`)}}\\label{${label}}\\smallskip`,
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
  const number = (value: string): string => value.replaceAll("-", "$-$");
  const value = cell.isBest ? `\\textbf{${number(cell.value)}}` : number(cell.value);
  return value + (cell.spread === undefined ? "" : ` (${number(cell.spread)})`) + (cell.mark ? MARKS[cell.mark] : "");
}
