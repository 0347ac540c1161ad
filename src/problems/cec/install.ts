// Installing the official data from a download, an archive or a folder. Nothing is written until every file is checked.
import { createHash, randomUUID } from "node:crypto";
import { existsSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { messageOf, UsageError } from "../../support/errors.js";
import { checkWritable, describeWriteFailure, makeFolder } from "../../support/files.js";
import { builtInSuites, loadSuite, type Suite } from "../suite.js";
import { type DataFile, suiteFiles } from "./data-files.js";
import type { DownloadOptions } from "./download.js";
import { installFolder, isInstalled, officialDigests, readDataFile, verifiedNumbers } from "./official.js";
import { openArchive, openSource, type SourceFolder } from "./sources.js";

/** A mirror may hold the data packed another way, so its archive may be up to this many times the organisers' size. */
const MIRROR_SLACK = 20;

export interface Installation {
  suite: string;
  folder: string;
  fileCount: number;
}

export interface DataStatus extends Installation {
  state: "installed" | "not installed" | "damaged";
  /** What is wrong with the first damaged file. */
  fault?: string;
}

export interface FetchOptions extends Omit<DownloadOptions, "maxBytes"> {
  dataDir?: string;
  /** The address of a zip file, or of a folder that holds the organisers' archive under its own name. */
  mirror?: string;
}

export function suitesWithData(): Suite[] {
  return builtInSuites()
    .map((name) => loadSuite(name))
    .filter(({ archive }) => archive);
}

/** Reads and checks every installed file, which takes a few tenths of a second. */
export function dataStatus(suite: Suite, dataDir?: string): DataStatus {
  const files = suiteFiles(suite);
  const facts = { suite: suite.name, folder: installFolder(suite, dataDir), fileCount: files.length };
  if (!isInstalled(suite, dataDir)) return { ...facts, state: "not installed" };
  try {
    for (const file of files) {
      const path = join(facts.folder, file.name);
      verifiedNumbers(suite, file, readDataFile(path), path);
    }
    return { ...facts, state: "installed" };
  } catch (error) {
    return { ...facts, state: "damaged", fault: messageOf(error) };
  }
}

/** Installs each of `suites` whose data is in the zip file or under the folder. They are told apart by their numbers. */
export async function importData(
  path: string,
  dataDir?: string,
  suites: Suite[] = suitesWithData(),
): Promise<Installation[]> {
  const checked = await checkedData(await openSource(path), suites, path);
  return [...checked].map(([suite, files]) => install(suite, files, dataDir));
}

/** Where `fetchData` would download from. */
export function archiveAddress({ name, archive }: Suite, mirror?: string): URL {
  if (!archive) {
    throw new UsageError(
      `The suite ${name} has no data to fetch. Choose from: ${suitesWithData()
        .map((suite) => suite.name)
        .join(", ")}.`,
    );
  }
  const address = mirror ?? archive.url;
  if (!/^https?:\/\//i.test(address) || !URL.canParse(address)) {
    throw new UsageError(
      `"${address}" is not an http or https address. For a copy on this machine, use: bfo-bench data import <zip or folder>`,
    );
  }
  const url = new URL(address);
  if (mirror !== undefined && !/\.zip$/i.test(url.pathname))
    url.pathname = `${url.pathname.replace(/\/$/, "")}/${basename(archive.url)}`;
  return url;
}

export async function fetchData(
  suite: Suite,
  { dataDir, mirror, ...options }: FetchOptions = {},
): Promise<Installation> {
  const url = archiveAddress(suite, mirror);
  const { bytes: size = 0, sha256 } = suite.archive ?? {};
  checkWritable(join(dirname(installFolder(suite, dataDir)), `${suite.name}.zip`));
  const { download, showAddress } = await import("./download.js");
  const address = showAddress(url);
  try {
    const bytes = await download(url, { ...options, maxBytes: MIRROR_SLACK * size });
    const actual = createHash("sha256").update(bytes).digest("hex");
    const mismatch = actual === sha256 ? "" : `its SHA-256 checksum is ${actual}, not ${sha256}`;
    if (mismatch && mirror === undefined) throw new Error(mismatch);
    const checked = await openArchive(bytes, basename(url.pathname))
      .then((folders) => checkedData(folders, [suite], "the archive"))
      .catch((error) =>
        Promise.reject(new Error([mismatch, messageOf(error).replace(/\.$/, "")].filter(Boolean).join(". "))),
      );
    return install(suite, checked.get(suite) ?? new Map(), dataDir);
  } catch (error) {
    if (error instanceof UsageError) throw error;
    throw new Error(
      `Cannot fetch ${address}: ${messageOf(error)}. Nothing was installed. Try again, give another --mirror, or get the archive another way and run: bfo-bench data import <zip>`,
    );
  }
}

type CheckedFiles = Map<string, Uint8Array>;

async function checkedData(
  folders: SourceFolder[],
  suites: Suite[],
  source: string,
): Promise<Map<Suite, CheckedFiles>> {
  const matches: { folder: SourceFolder; suite: Suite; share: number }[] = [];
  for (const folder of folders) {
    for (const suite of suites) matches.push({ folder, suite, share: await officialShare(folder, suite) });
  }
  const checked = new Map<Suite, CheckedFiles>();
  const claimed = new Set<SourceFolder>();
  // The years reuse file names, and some numbers too, so a folder goes to the suite that it fits best.
  for (const { folder, suite } of matches.filter(({ share }) => share > 0).sort((a, b) => b.share - a.share)) {
    if (!claimed.has(folder) && !checked.has(suite)) checked.set(suite, await readChecked(folder, suite));
    claimed.add(folder);
  }
  if (checked.size > 0) return checked;
  const lookalike = folders.find(({ files }) => [...files.keys()].some(isShiftFile));
  const cause = lookalike
    ? `the numbers in ${lookalike.place} are not the organisers'`
    : "it has no folder with shift_data_1.txt and the other data files";
  throw new UsageError(
    `There is no official ${suites.length === 1 ? suites[0].name : "CEC"} data in ${source}: ${cause}.`,
  );
}

function isShiftFile(name: string): boolean {
  return name.startsWith("shift_data_");
}

/** How many of the suite's shift files, which are small, the folder has unaltered: from 0 to 1. */
async function officialShare(folder: SourceFolder, suite: Suite): Promise<number> {
  if (![...folder.files.keys()].some(isShiftFile)) return 0;
  const digests = officialDigests(suite);
  const files = suiteFiles(suite).filter(({ name }) => isShiftFile(name) && name in digests);
  let count = 0;
  for (const file of files)
    count += await readOne(folder, suite, file).then(
      () => 1,
      () => 0,
    );
  return count / files.length;
}

async function readChecked(folder: SourceFolder, suite: Suite): Promise<CheckedFiles> {
  const files: CheckedFiles = new Map();
  for (const file of suiteFiles(suite)) files.set(file.name, await readOne(folder, suite, file));
  return files;
}

async function readOne({ place, files }: SourceFolder, suite: Suite, file: DataFile): Promise<Uint8Array> {
  const path = join(place, file.name);
  const bytes = await files.get(file.name)?.();
  if (!bytes) throw new UsageError(`${path} is missing, so this copy of the ${suite.name} data is not whole.`);
  verifiedNumbers(suite, file, bytes, path);
  return bytes;
}

/** A first install appears in one step. A later one replaces file after file, each in one step, and deletes nothing. */
function install(suite: Suite, files: CheckedFiles, dataDir?: string): Installation {
  const folder = installFolder(suite, dataDir);
  const staging = join(dirname(folder), `.${suite.name}.${randomUUID()}.tmp`);
  try {
    makeFolder(staging);
    for (const [name, bytes] of files) writeFileSync(join(staging, name), bytes);
    try {
      renameSync(staging, folder);
    } catch (error) {
      if (!existsSync(folder)) throw error;
      for (const name of files.keys()) renameSync(join(staging, name), join(folder, name));
    }
  } catch (error) {
    throw new UsageError(describeWriteFailure(folder, error));
  } finally {
    if (existsSync(staging)) rmSync(staging, { recursive: true });
  }
  return { suite: suite.name, folder, fileCount: files.size };
}
