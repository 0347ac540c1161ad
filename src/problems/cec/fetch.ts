// Installing the official data from the organisers' pinned address, or from a mirror.
import { createHash } from "node:crypto";
import { basename } from "node:path";
import { messageOf, UsageError } from "../../support/errors.js";
import { checkWritable } from "../../support/files.js";
import type { Suite } from "../suite.js";
import type { OfficialArchive } from "../suite-file.js";
import { type DownloadOptions, download, showAddress } from "./download.js";
import { type CheckedData, checkData, type Installation, install, suitesWithData } from "./install.js";
import { installFolder } from "./official.js";
import { openArchive } from "./sources.js";

/** A mirror may hold the data packed another way, so its archive may be up to this many times the organisers' size. */
const MIRROR_SLACK = 20;

export interface FetchOptions extends Omit<DownloadOptions, "maxBytes"> {
  dataDir?: string;
  /** The address of a zip file, or of a folder that holds the organisers' archive under its own name. */
  mirror?: string;
}

export async function fetchData(
  suite: Suite,
  { dataDir, mirror, ...options }: FetchOptions = {},
): Promise<Installation> {
  const url = archiveAddress(suite, mirror);
  // Only to learn, before the download, whether the data's folder can be made.
  checkWritable(`${installFolder(suite, dataDir)}.zip`);
  let data: CheckedData;
  try {
    const bytes = await download(url, { ...options, maxBytes: MIRROR_SLACK * archiveOf(suite).bytes });
    data = await checkDownload(bytes, suite, mirror !== undefined);
  } catch (error) {
    const cause = messageOf(error).replace(/\.$/, "");
    const cure = "Try again, try a --mirror, or get the archive another way and run: bfo-bench data import <zip>";
    throw new Error(`Cannot fetch ${showAddress(url)}: ${cause}. Nothing was installed. ${cure}`);
  }
  return install(data, dataDir);
}

export function archiveAddress(suite: Suite, mirror?: string): URL {
  const pinned = archiveOf(suite).url;
  const address = mirror ?? pinned;
  if (!/^https?:\/\//i.test(address) || !URL.canParse(address)) {
    const cure = "For a copy on this machine, use: bfo-bench data import <zip or folder>";
    throw new UsageError(`"${address}" is not an http or https address. ${cure}`);
  }
  const url = new URL(address);
  const isFolder = mirror !== undefined && !/\.zip$/i.test(url.pathname);
  if (isFolder) url.pathname = `${url.pathname.replace(/\/$/, "")}/${basename(pinned)}`;
  return url;
}

function archiveOf({ name, archive }: Suite): OfficialArchive {
  if (archive) return archive;
  const choices = suitesWithData().map((suite) => suite.name);
  throw new UsageError(`The suite ${name} has no data to fetch. Choose from: ${choices.join(", ")}.`);
}

/** The archive's checksum must be the pinned one, unless it is a mirror's and every file in it is right. */
async function checkDownload(bytes: Buffer, suite: Suite, isMirror: boolean): Promise<CheckedData> {
  const [actual, pinned] = [createHash("sha256").update(bytes).digest("hex"), archiveOf(suite).sha256];
  const mismatch = `its SHA-256 checksum is ${actual}, not ${pinned}`;
  if (actual !== pinned && !isMirror) throw new Error(mismatch);
  try {
    const [data] = await checkData(await openArchive(bytes, `${suite.name}.zip`), [suite], "the archive");
    return data;
  } catch (error) {
    throw actual === pinned ? error : new Error(`${mismatch}. ${messageOf(error)}`);
  }
}
