import type { Command } from "commander";
import { addTrialFlags } from "../trial-flags.js";

const EXAMPLES = `
Examples:
  bfo-bench classical --dims 30 50
  bfo-bench classical --dims 10 --instance 1 --rotate --optimizer curvature-bfo bfo --output results.json`;

export function configure(command: Command): void {
  addTrialFlags(command)
    .description(
      "Run Sphere, Rosenbrock, Rastrigin and Ackley, 12 times each. Instance 0, the default, is their textbook form; " +
        "any other shifts the optimum, which at the centre of the box flatters some optimizers.",
    )
    .addHelpText("after", EXAMPLES)
    .action(async () => {
      const { runTrials } = await import("../run-trials.js");
      await runTrials(command, { suite: "classical" });
    });
}
