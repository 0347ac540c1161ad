// Installing the official data from an archive or a folder. Nothing is written until every file is checked.
import { randomUUID } from "node:crypto";
import { existsSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { messageOf, UsageError } from "../../support/errors.js";
import { describeWriteFailure, makeFolder } from "../../support/files.js";
import { builtInSuites, loadSuite, type Suite } from "../suite.js";
import { type DataFile, suiteFiles } from "./data-files.js";
import { installFolder, isInstalled, officialDigests, readDataFile, verifiedNumbers } from "./official.js";
import { openSource, type SourceFolder } from "./sources.js";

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

/** The bytes of every file that a suite reads, by name, all found to be official. */
export interface CheckedData {
  suite: Suite;
  files: Map<string, Uint8Array>;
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
  const checked = await checkData(await openSource(path), suites, path);
  return checked.map((data) => install(data, dataDir));
}

/** Never empty: if no suite's data is in the folders, it throws. */
export async function checkData(folders: SourceFolder[], suites: Suite[], source: string): Promise<CheckedData[]> {
  const matches: { folder: SourceFolder; suite: Suite; share: number }[] = [];
  for (const folder of folders) {
    for (const suite of suites) matches.push({ folder, suite, share: await officialShare(folder, suite) });
  }
  const checked = new Map<Suite, CheckedData>();
  const claimed = new Set<SourceFolder>();
  // The years reuse file names, and some numbers too, so a folder goes to the suite that it fits best.
  for (const { folder, suite } of matches.filter(({ share }) => share > 0).sort((a, b) => b.share - a.share)) {
    if (!claimed.has(folder) && !checked.has(suite)) checked.set(suite, await readChecked(folder, suite));
    claimed.add(folder);
  }
  if (checked.size > 0) return [...checked.values()];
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
  const outcomes = await Promise.allSettled(files.map((file) => readOne(folder, suite, file)));
  return outcomes.filter(({ status }) => status === "fulfilled").length / files.length;
}

async function readChecked(folder: SourceFolder, suite: Suite): Promise<CheckedData> {
  const files: CheckedData["files"] = new Map();
  for (const file of suiteFiles(suite)) files.set(file.name, await readOne(folder, suite, file));
  return { suite, files };
}

async function readOne({ place, files }: SourceFolder, suite: Suite, file: DataFile): Promise<Uint8Array> {
  const path = join(place, file.name);
  const bytes = await files.get(file.name)?.();
  if (!bytes) throw new UsageError(`${path} is missing, so this copy of the ${suite.name} data is not whole.`);
  verifiedNumbers(suite, file, bytes, path);
  return bytes;
}

/** A first install appears in one step. A later one replaces file after file, each in one step, and deletes nothing. */
export function install({ suite, files }: CheckedData, dataDir?: string): Installation {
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
