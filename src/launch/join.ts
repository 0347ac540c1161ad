import type { Collectives } from "../comm/collectives.js";
import { messageOf, UsageError } from "../support/errors.js";
import { onPulse } from "../support/pulse.js";
import { formGroup, type Introduce } from "./form-group.js";
import type { Seat } from "./protocol.js";
import { hasSupervisor, introduceThroughSupervisor, nextFromSupervisor, tellSupervisor } from "./supervisor-channel.js";
import { resolveTopology } from "./topology.js";

/** The processes of one launch. */
export interface Group extends Collectives {
  /** This process's number among those on its machine. */
  readonly localRank: number;
}

export interface JoinOptions {
  /** Seconds for which a rank that others wait for may give no sign of life. The default is `--timeout`, or 1800. */
  readonly timeout?: number;
}

/** A way to meet the other ranks. */
export interface Meeting {
  readonly seat: Seat;
  readonly introduce: Introduce;
  /** Called once the group has formed or failed to. */
  leave?(error?: unknown): Promise<void>;
}

let joined: Promise<Group> | undefined;

/**
 * Joins the other copies of this script that `bfo-bench launch`, mpirun, srun, torchrun or Kubernetes started.
 * A lone process gets a group of one. Every rank must call it; later calls give the same group.
 */
export async function joinGroup({ timeout }: JoinOptions = {}): Promise<Group> {
  if (timeout !== undefined && !(timeout >= 1)) {
    throw new UsageError(`joinGroup's timeout must be a number of seconds, at least 1, not ${timeout}.`);
  }
  joined ??= join(timeout);
  return joined;
}

async function join(timeout?: number): Promise<Group> {
  const { seat, introduce, leave } = await (hasSupervisor() ? meetThroughSupervisor() : meetUnsupervised());
  try {
    const { collectives, exchange } = await formGroup(seat, introduce, { timeout: timeout ?? seat.timeout });
    onPulse(() => exchange.keepAlive());
    await leave?.();
    return Object.assign(collectives, { localRank: seat.localRank });
  } catch (error) {
    await leave?.(error);
    throw error;
  }
}

async function meetThroughSupervisor(): Promise<Meeting> {
  process.on("uncaughtExceptionMonitor", (error) => void tellSupervisor({ type: "lastWords", text: messageOf(error) }));
  const { seat } = await nextFromSupervisor("seat");
  return { seat, introduce: introduceThroughSupervisor };
}

async function meetUnsupervised(): Promise<Meeting> {
  const topology = resolveTopology({}, { workers: 1 });
  if (topology.meeting !== "none") return (await import("./direct-meeting.js")).meetDirectly(topology);
  const { timeout, linkTimeout } = topology;
  return {
    seat: { rank: 0, worldSize: 1, localRank: 0, secret: "", timeout, linkTimeout },
    introduce: async () => new Map(),
  };
}
