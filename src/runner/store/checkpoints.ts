// The latest state of each unfinished trial: a file for each, with one line of JSON and then the worker's bytes.
import * as fs from "node:fs";
import { join } from "node:path";
import { trialId } from "../../results/grouping.js";
import type { TrialKey } from "../../results/types.js";
import { UsageError } from "../../support/errors.js";
import { writeFileAtomic } from "../../support/files.js";
import { checksumOf, sealLine, unsealLine } from "./checksum.js";

const FORMAT_VERSION = 1;
const SUFFIX = ".checkpoint";

export interface Checkpoint {
  evaluations: number;
  seconds: number;
  /** What the trial's `save` gave, serialized. */
  state: Uint8Array;
}

interface Header extends Omit<Checkpoint, "state"> {
  formatVersion: number;
  stateChecksum: string;
}

export class Checkpoints {
  readonly #folder: string;
  readonly #jobId: string;
  /** The folder's listing, so that the many trials that never had a checkpoint cost no system call. */
  readonly #names: Set<string>;

  /** Files are named by job as well as trial, so that one left by another job is never taken up. */
  constructor(folder: string, jobId: string) {
    this.#folder = folder;
    this.#jobId = jobId;
    this.#names = new Set(fs.existsSync(folder) ? fs.readdirSync(folder) : []);
  }

  save(key: TrialKey, { state, ...progress }: Checkpoint): void {
    const name = this.#nameOf(key);
    const header: Header = { formatVersion: FORMAT_VERSION, ...progress, stateChecksum: checksumOf(state) };
    writeFileAtomic(join(this.#folder, name), [sealLine(header), state]);
    this.#names.add(name);
  }

  /** Undefined if there is none or it is damaged: the trial then starts again, and ends with the same bits. */
  load(key: TrialKey): Checkpoint | undefined {
    const path = this.#existingPath(key);
    if (path === undefined) return undefined;
    const bytes = fs.readFileSync(path);
    const stateStart = bytes.indexOf("\n") + 1;
    const header = unsealLine(bytes.toString("utf8", 0, stateStart)) as Header | undefined;
    if (header && header.formatVersion > FORMAT_VERSION) {
      throw new UsageError(`${path} has format ${header.formatVersion}, from a newer bfo-bench. Upgrade to resume it.`);
    }
    const state = bytes.subarray(stateStart);
    if (header?.stateChecksum !== checksumOf(state)) return undefined;
    return { evaluations: header.evaluations, seconds: header.seconds, state };
  }

  remove(key: TrialKey): void {
    const path = this.#existingPath(key);
    if (path === undefined) return;
    fs.rmSync(path, { force: true });
    this.#names.delete(this.#nameOf(key));
  }

  #existingPath(key: TrialKey): string | undefined {
    if (this.#names.size === 0 || !this.#names.has(this.#nameOf(key))) return undefined;
    const path = join(this.#folder, this.#nameOf(key));
    return fs.existsSync(path) ? path : undefined;
  }

  #nameOf(key: TrialKey): string {
    return checksumOf(this.#jobId, trialId(key)) + SUFFIX;
  }
}
