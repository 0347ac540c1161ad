// The GPU packages are optional peers: large, and of no use to most. They may be installed beside this package, or in
// the user's project while this package is installed globally or run by npx.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";

export const CUDA_PACKAGE = "@tensorflow/tfjs-node-gpu";
export const WEBGPU_PACKAGE = "webgpu";

export interface InstalledPackage {
  /** The absolute path of its main file. */
  readonly entry: string;
  readonly version: string;
}

/** Looks in the project of the working folder, then beside this package. Loads nothing. */
export function findPackage(name: string): InstalledPackage | undefined {
  for (const origin of [join(process.cwd(), "package.json"), import.meta.url]) {
    const { resolve } = createRequire(origin);
    try {
      const { version } = JSON.parse(readFileSync(resolve(`${name}/package.json`), "utf8"));
      return { entry: resolve(name), version };
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "MODULE_NOT_FOUND") throw error;
    }
  }
  return undefined;
}
