// Zip archives and folders, seen alike as folders of files. No path from either is ever written to.
import { type Dirent, readdirSync, readFileSync, statSync } from "node:fs";
import { join, posix } from "node:path";
import { type Entry, fromBufferPromise, type ZipFile } from "yauzl";
import { describeReadFailure } from "../../support/document.js";
import { messageOf, UsageError } from "../../support/errors.js";
import { MAX_FILE_BYTES } from "./data-files.js";
import { readDataFile } from "./official.js";

/** For an archive, both packed and unpacked. The largest official one unpacks to 42 MB. */
const MAX_ARCHIVE_BYTES = 200_000_000;
const MAX_ENTRIES = 20_000;
const MAX_DEPTH = 5;

export interface SourceFolder {
  /** What messages call it. */
  readonly place: string;
  readonly files: Map<string, () => Promise<Uint8Array>>;
}

/** The folders in a zip file, or under a folder together with those of any *cec*.zip directly in it. */
export async function openSource(path: string): Promise<SourceFolder[]> {
  let isFolder: boolean;
  let bytes: Buffer | undefined;
  try {
    const stats = statSync(path);
    isFolder = stats.isDirectory();
    if (stats.isFile() && stats.size <= MAX_ARCHIVE_BYTES) bytes = readFileSync(path);
  } catch (error) {
    throw new UsageError(`Cannot read ${path}: ${describeReadFailure(error)}.`);
  }
  if (bytes) return openArchive(bytes, path);
  if (!isFolder)
    throw new UsageError(`${path} is neither a folder nor a zip file of up to ${MAX_ARCHIVE_BYTES / 1e6} MB.`);
  const folders = walk(path);
  for (const name of folders[0].files.keys()) {
    if (/^(?!\.).*cec.*\.zip$/i.test(name)) folders.push(...(await openSource(join(path, name))));
  }
  return folders;
}

/** Nearest first, and no further than the limits, in case `root` is a whole disk. */
function walk(root: string): SourceFolder[] {
  const folders: SourceFolder[] = [];
  const queue = [{ place: root, depth: 0 }];
  let entryCount = 0;
  for (const { place, depth } of queue) {
    const files: SourceFolder["files"] = new Map();
    for (const entry of entriesOf(place, depth === 0)) {
      const path = join(place, entry.name);
      if (!entry.isDirectory()) files.set(entry.name, async () => readDataFile(path));
      else if (depth < MAX_DEPTH) queue.push({ place: path, depth: depth + 1 });
      entryCount++;
    }
    folders.push({ place, files });
    if (entryCount > MAX_ENTRIES) break;
  }
  return folders;
}

function entriesOf(folder: string, isRequired: boolean): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch (error) {
    if (isRequired) throw new UsageError(`Cannot read ${folder}: ${describeReadFailure(error)}.`);
    return [];
  }
}

/** yauzl refuses a path that is absolute or climbs, and stops unpacking an entry that passes its declared size. */
export async function openArchive(bytes: Buffer, name: string): Promise<SourceFolder[]> {
  const folders = new Map<string, SourceFolder>();
  let unpackedBytes = 0;
  try {
    const zip = await fromBufferPromise(bytes);
    if (zip.entryCount > MAX_ENTRIES) throw new Error(`it has over ${MAX_ENTRIES} entries`);
    for await (const entry of zip.eachEntry()) {
      unpackedBytes += entry.uncompressedSize;
      if (unpackedBytes > MAX_ARCHIVE_BYTES) throw new Error(`it would unpack to over ${MAX_ARCHIVE_BYTES / 1e6} MB`);
      const { dir, base } = posix.parse(entry.fileName);
      const folder = folders.get(dir) ?? { place: join(name, dir), files: new Map() };
      folders.set(dir, folder);
      folder.files.set(base, () => unpack(zip, entry, join(folder.place, base)));
    }
  } catch (error) {
    const cause = /central directory record signature not found/i.test(messageOf(error))
      ? "it is not a zip file, or it is cut short"
      : messageOf(error);
    throw new UsageError(`Cannot unpack ${name}: ${cause}.`);
  }
  return [...folders.values()];
}

async function unpack(zip: ZipFile, entry: Entry, place: string): Promise<Uint8Array> {
  try {
    if (entry.uncompressedSize > MAX_FILE_BYTES) throw new Error(`it is over ${MAX_FILE_BYTES / 1e6} MB`);
    const stream = await zip.openReadStreamPromise(entry);
    return Buffer.concat(await stream.toArray());
  } catch (error) {
    throw new UsageError(`Cannot unpack ${place}: ${messageOf(error)}.`);
  }
}
