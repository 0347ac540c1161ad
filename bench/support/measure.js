// Timing and tables for the benchmarks.

/** Processor seconds that this process has used. Unlike the clock, it leaves out time given to other processes. */
export function cpuSeconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

/** The least processor time of `repeats` calls, in seconds, after one call to warm up. */
export async function fastest(work, repeats = 5) {
  await work();
  let best = Infinity;
  for (let i = 0; i < repeats; i++) {
    const start = cpuSeconds();
    await work();
    best = Math.min(best, cpuSeconds() - start);
  }
  return best;
}

export const median = (values) => {
  const sorted = [...values].sort((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
};

/** Prints objects with the same keys as a Markdown table, fractions to three significant digits. */
export function printTable(rows) {
  const show = (value) =>
    typeof value === "number" && !Number.isInteger(value) ? String(Number(value.toPrecision(3))) : String(value ?? "-");
  const columns = Object.keys(rows[0]);
  const lines = [columns, columns.map(() => "---"), ...rows.map((row) => columns.map((name) => show(row[name])))];
  for (const cells of lines) console.log(`| ${cells.join(" | ")} |`);
  console.log();
}
