// Where the commands that read results put what they make.
import { statSync } from "node:fs";
import { UsageError } from "../support/errors.js";
import { checkWritable } from "../support/files.js";

/** Refuses, before any work, an output that cannot be written or that would replace one of the inputs. */
export function checkOutput(output: string, inputs: readonly string[]): void {
  checkWritable(output);
  if (inputs.some((input) => isSameFile(input, output))) {
    throw new UsageError(`Writing ${output} would replace a file that this command reads. Choose another name.`);
  }
}

function isSameFile(first: string, second: string): boolean {
  try {
    const [a, b] = [first, second].map((path) => statSync(path, { bigint: true }));
    return a.isFile() && a.dev === b.dev && a.ino === b.ino;
  } catch {
    // An input that cannot be read is reported by its reader.
    return false;
  }
}
