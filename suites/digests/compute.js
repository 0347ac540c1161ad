// Prints the table of digests for a suite's official data: node compute.js <suite name or file> <folder of data files>
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { digestOf, parseNumbers, suiteFiles } from "../../dist/problems/cec/data-files.js";
import { loadSuite } from "../../dist/problems/suite.js";

const [suite, folder] = process.argv.slice(2);
const digests = suiteFiles(loadSuite(suite)).map((file) => {
  const path = join(folder, file.name);
  return [file.name, digestOf(parseNumbers(readFileSync(path), file, path))];
});
console.log(JSON.stringify({ formatVersion: 1, digests: Object.fromEntries(digests) }, null, 2));
