import type { Command } from "commander";

const EXAMPLES = `
Examples:
  bfo-bench list
  bfo-bench list cec2017
  bfo-bench list curvature-bfo`;

export function configure(command: Command): void {
  command
    .description("List the suites, optimizers and ready configs; or a suite's functions; or an optimizer's knobs.")
    .argument("[what]", "a suite or an optimizer, by name or path; or suites, functions, optimizers, knobs, configs")
    .addHelpText("after", EXAMPLES)
    .action(async (what: string | undefined) => {
      const { formatListing } = await import("../listing.js");
      process.stdout.write(`${await formatListing(what)}\n`);
    });
}
