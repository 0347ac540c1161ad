// Folders for socket files, which only their owner can reach.
import { lstatSync, mkdirSync, mkdtempSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";

/** A socket's whole path holds about 100 bytes. */
const MAX_ROOT_BYTES = 50;

/** Nothing if this system has no socket files, or no temporary folder will do. */
function inTemporaryFolder(make: (root: string) => string): string | undefined {
  if (process.platform === "win32") return undefined;
  for (const root of [resolve(tmpdir()), "/tmp"]) {
    try {
      if (Buffer.byteLength(root) <= MAX_ROOT_BYTES) return make(root);
    } catch {
      // Read-only, missing or not ours: try the next.
    }
  }
  return undefined;
}

/** A new folder, which the caller removes. */
export function newSocketFolder(): string | undefined {
  return inTemporaryFolder((root) => mkdtempSync(join(root, "bfo-bench-")));
}

/** The one folder that all of this user's processes can find. */
export function userSocketFolder(): string | undefined {
  return inTemporaryFolder((root) => {
    const folder = join(root, `bfo-bench-${process.getuid?.()}`);
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    const status = lstatSync(folder);
    const isPrivate = status.isDirectory() && status.uid === process.getuid?.() && (status.mode & 0o077) === 0;
    if (!isPrivate) throw new Error(`${folder} is not private.`);
    return folder;
  });
}
