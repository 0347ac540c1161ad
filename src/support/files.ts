// Writing files so that a crash or a full disk never leaves half of one.
import * as fs from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { messageOf, UsageError } from "./errors.js";

const CAUSES: Record<string, string> = {
  ENOSPC: "the disk is full. Free some space, or choose a path on another disk",
  EDQUOT: "the disk quota is used up. Free some space, or choose a path on another disk",
  EFBIG: "it would pass the limit on the size of a file. Raise the limit (ulimit -f), or choose another disk",
  EACCES: "permission is denied. Choose a folder that you may write to",
  EPERM: "permission is denied. Choose a folder that you may write to",
  EROFS: "the file system is read-only. Choose a folder that you may write to",
  EISDIR: "it is a folder. Give the name of a file",
  ENOTDIR: "part of the path is a file, not a folder. Choose another path",
  EEXIST: "part of the path is a file, not a folder. Choose another path",
  ENOENT: "its folder does not exist and cannot be made. Choose another path",
  ENAMETOOLONG: "the name is too long. Choose a shorter one",
};

export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** One sentence with the path, the cause and the cure. */
export function describeWriteFailure(path: string, error: unknown): string {
  return `Cannot write ${path}: ${CAUSES[errorCode(error) ?? ""] ?? messageOf(error)}.`;
}

/** As a recursive `mkdirSync`, which never returns on Node 20 for a path under /proc. */
export function makeFolder(path: string): void {
  if (fs.statSync(path, { throwIfNoEntry: false })?.isDirectory()) return;
  if (dirname(path) !== path) makeFolder(dirname(path));
  try {
    fs.mkdirSync(path);
  } catch (error) {
    if (errorCode(error) !== "EEXIST" || !fs.statSync(path).isDirectory()) throw error;
  }
}

/**
 * Replaces the file in one step: a reader, or a crash, finds all of the old contents or all of the new. Makes the folder
 * if need be. Pass an iterable to write a large file in pieces. A pipe or device, such as /dev/stdout, is written directly.
 */
export function writeFileAtomic(path: string, contents: string | Uint8Array | Iterable<string | Uint8Array>): void {
  const pieces = typeof contents === "string" || contents instanceof Uint8Array ? [contents] : contents;
  try {
    // Where stdout is a socket, as under many process managers, it cannot be opened by name.
    if (path === "/dev/stdout") for (const piece of pieces) process.stdout.write(piece);
    else if (isStream(path)) writePieces(path, pieces, { sync: false });
    else replace(followLink(path), pieces);
  } catch (error) {
    if (errorCode(error) === undefined) throw error;
    throw new Error(describeWriteFailure(path, error), { cause: error });
  }
}

/** Throws a UsageError unless `writeFileAtomic` could write `path`. Makes the folder, and leaves the file as it is. */
export function checkWritable(path: string): void {
  if (path === "") throw new UsageError("Cannot write a file with an empty name. Give a path.");
  try {
    const existing = fs.statSync(path, { throwIfNoEntry: false });
    if (existing?.isDirectory() || path.endsWith("/")) throw Object.assign(new Error(), { code: "EISDIR" });
    if (existing) fs.accessSync(path, fs.constants.W_OK);
    if (isStream(path)) return;
    withTemporaryFile(followLink(path), (temporary) => writePieces(temporary, ["\n"], { sync: false }));
  } catch (error) {
    throw new UsageError(describeWriteFailure(path, error), { cause: error });
  }
}

/** True for a pipe, terminal or other device, which cannot be replaced and has no folder to keep files beside it. */
export function isStream(path: string): boolean {
  if (/^\/dev\/(stdout|stderr|fd\/)/.test(path)) return true;
  const existing = fs.statSync(path, { throwIfNoEntry: false });
  return existing !== undefined && !existing.isFile() && !existing.isDirectory();
}

/** Makes a new or renamed entry of `folder` survive a power cut, where the system can. */
function syncFolder(folder: string): void {
  if (process.platform === "win32") return;
  const descriptor = fs.openSync(folder, "r");
  try {
    fs.fsyncSync(descriptor);
  } catch (error) {
    // Some network file systems cannot sync a folder.
    if (errorCode(error) !== "EINVAL" && errorCode(error) !== "ENOTSUP") throw error;
  } finally {
    fs.closeSync(descriptor);
  }
}

function followLink(path: string): string {
  return fs.existsSync(path) ? fs.realpathSync(path) : resolve(path);
}

function replace(path: string, pieces: Iterable<string | Uint8Array>): void {
  withTemporaryFile(path, (temporary) => {
    writePieces(temporary, pieces, { sync: true });
    fs.renameSync(temporary, path);
  });
  syncFolder(dirname(path));
}

function withTemporaryFile(path: string, use: (temporary: string) => void): void {
  makeFolder(dirname(path));
  const temporary = join(dirname(path), `.${basename(path)}.${process.pid}.tmp`);
  try {
    use(temporary);
  } finally {
    fs.rmSync(temporary, { force: true });
  }
}

function writePieces(path: string, pieces: Iterable<string | Uint8Array>, { sync }: { sync: boolean }): void {
  const descriptor = fs.openSync(path, sync ? "w" : "a");
  try {
    for (const piece of pieces) fs.writeFileSync(descriptor, piece);
    if (sync) fs.fsyncSync(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}
