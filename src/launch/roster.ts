import { hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import type { Hub } from "../comm/hub.js";
import { UsageError } from "../support/errors.js";
import { VERSION } from "../support/package.js";
import type { Hello, Order, Report } from "./protocol.js";
import type { Topology } from "./topology.js";

/** With --nnodes MIN:MAX, how long to wait for more after MIN have come. It is torchrun's default. */
const LAST_CALL_MS = 30_000;
const WAITING_NOTICE_MS = 5000;
const DISMISSAL_MS = 3000;
const MAX_SHOWN_CHARACTERS = 80;

/** A node that has joined. */
export interface Member {
  /** Such as "node 2 (on gpu07)". */
  readonly name: string;
  readonly workers: number;
  send(order: Order): void;
}

export interface RosterListener {
  receive(member: Member, report: Report): void;
  lose(member: Member): void;
  notify(text: string): void;
}

export function helloOf(topology: Topology, agreement: Readonly<Record<string, unknown>>): Hello {
  const { nodeRank, nodes, workers, jobId } = topology;
  const terms = { ...agreement, version: VERSION, nnodes: nodes.min === nodes.max ? nodes.max : nodes };
  const entries = Object.entries(terms).map(([key, value]) => [key, JSON.stringify(value) ?? "unset"]);
  return { type: "hello", nodeRank, workers, host: hostname(), jobId, agreement: Object.fromEntries(entries) };
}

/** The leader's list of nodes: who may join, who has, and who is still missing. */
export class Roster {
  readonly self: Member;
  private readonly byRank = new Map<number, Member>();
  private readonly byCaller = new Map<string, Member>();
  private isListening = false;
  private hasGathered = false;
  private heardFrom = 0;
  private end?: Order;
  /** Set while `gather` waits. */
  private waiting?: { check(): void; reject(error: Error): void };

  constructor(
    private readonly topology: Topology,
    private readonly own: Hello,
    sendToSelf: Member["send"],
    private readonly hub: Hub<Hello | Report, Order> | undefined,
    private readonly listener: RosterListener,
  ) {
    this.self = { name: this.nameOf(0, own), workers: own.workers, send: sendToSelf };
    this.byRank.set(0, this.self);
  }

  /** The leader itself comes first. */
  get members(): Member[] {
    return [...this.byRank].sort(([a], [b]) => a - b).map(([, member]) => member);
  }

  /** Waits until enough nodes are present. Rejects if time runs out or one of them disagrees; gives up on `signal`. */
  async gather(signal: AbortSignal): Promise<void> {
    const { nodes, joinTimeout, nodeNoun } = this.topology;
    const timers: NodeJS.Timeout[] = [];
    try {
      await new Promise<void>((resolve, reject) => {
        const hasQuorum = (): boolean => this.byRank.size >= nodes.min;
        const check = (): void => {
          if (this.byRank.size === nodes.max || signal.aborted) resolve();
          else if (hasQuorum()) timers.push(setTimeout(() => hasQuorum() && resolve(), LAST_CALL_MS));
        };
        const giveUp = (): void => {
          if (hasQuorum()) resolve();
          else
            reject(
              new Error(`Gave up after ${joinTimeout} s waiting for ${this.describeMissing()} to join. ${advice}`),
            );
        };
        const advice = `Check that each ${nodeNoun} was started, can reach this one and has the same secret, or raise --join-timeout.`;
        timers.push(
          setTimeout(giveUp, joinTimeout * 1000),
          setTimeout(() => this.listener.notify(`Waiting for ${this.describeMissing()} to join.`), WAITING_NOTICE_MS),
        );
        signal.addEventListener("abort", check, { once: true });
        this.waiting = { check, reject };
        this.listen();
        check();
      });
      this.hasGathered = true;
    } finally {
      this.waiting = undefined;
      for (const timer of timers) clearTimeout(timer);
    }
  }

  /** Sends the last order to all other nodes, and to any that come while it waits a little for them to hang up. */
  async dismiss(end: Order): Promise<void> {
    if (!this.hub) return;
    this.end = end;
    this.listen();
    for (const member of this.byCaller.values()) member.send(end);
    const deadline = performance.now() + DISMISSAL_MS;
    const mayStillCome = (): boolean => !this.hasGathered && this.heardFrom < this.topology.nodes.max - 1;
    while ((this.byCaller.size > 0 || mayStillCome()) && performance.now() < deadline) await sleep(10);
    this.hub.close();
  }

  private listen(): void {
    if (this.isListening) return;
    this.isListening = true;
    void this.hub?.listen({
      receive: (caller, message) => {
        const member = this.byCaller.get(caller);
        if (member && message.type !== "hello") this.listener.receive(member, message);
        if (!member && isHello(message)) this.admit(caller, message);
      },
      lose: (caller) => {
        const member = this.byCaller.get(caller);
        if (!member) return;
        this.byCaller.delete(caller);
        for (const [rank, seated] of this.byRank) if (seated === member) this.byRank.delete(rank);
        this.listener.lose(member);
      },
    });
  }

  private admit(caller: string, hello: Hello): void {
    const send = (order: Order): void => this.hub?.send(caller, order);
    const refuse = (error: string): void => {
      send({ type: "end", exitCode: 2, error });
    };
    const rank = hello.nodeRank ?? this.missing()[0] ?? this.topology.nodes.max;
    const name = this.nameOf(rank, hello);
    const leader = this.self.name;
    const differences = describeDifferences(hello, this.own);
    this.heardFrom++;
    if (hello.jobId !== this.own.jobId) {
      refuse(`Another job, led by ${leader}, is using this address and port. Choose another --master-port.`);
    } else if (this.end) {
      send(this.end);
    } else if (differences) {
      const error = `Refused ${name}, which differs from ${leader} in ${differences}. Run the same version and command, with the same data, everywhere.`;
      refuse(error);
      if (this.waiting) this.waiting.reject(new UsageError(error));
      else this.listener.notify(error);
    } else if (this.waiting && !this.byRank.has(rank) && rank < this.topology.nodes.max) {
      const member = { name, workers: hello.workers, send };
      this.byRank.set(rank, member);
      this.byCaller.set(caller, member);
      this.waiting.check();
    } else if (this.topology.maxRestarts > 0) {
      send({ type: "later" });
    } else {
      const holder = this.byRank.get(rank)?.name;
      refuse(
        holder
          ? `The job led by ${leader} already has ${holder}. Give each node its own --node-rank, and each job its own --master-port.`
          : `The job led by ${leader} has started without this node.`,
      );
    }
  }

  private missing(): number[] {
    return Array.from({ length: this.topology.nodes.max }, (_, rank) => rank).filter((rank) => !this.byRank.has(rank));
  }

  private describeMissing(): string {
    const missing = this.missing();
    return `${this.topology.nodeNoun}${missing.length === 1 ? "" : "s"} ${missing.join(", ")}`;
  }

  private nameOf(rank: number, { host }: Hello): string {
    return `${this.topology.nodeNoun} ${rank} (on ${host})`;
  }
}

function isHello(message: Partial<Hello> | Report): message is Hello {
  if (message.type !== "hello") return false;
  const { nodeRank = 0, workers, host, agreement } = message;
  const isCount = (value: unknown, min: number): boolean => Number.isInteger(value) && (value as number) >= min;
  const isText = (value: unknown): boolean => typeof value === "string";
  const hasTerms = typeof agreement === "object" && agreement !== null && Object.values(agreement).every(isText);
  return isCount(nodeRank, 0) && isCount(workers, 1) && isText(host) && hasTerms;
}

/** Such as `runs (5, not 12)`. Empty if they agree. Other versions may differ in everything, so that is said alone. */
function describeDifferences({ agreement: theirs }: Hello, { agreement: ours }: Hello): string {
  const show = (value = "unset"): string =>
    value.length > MAX_SHOWN_CHARACTERS ? `${value.slice(0, MAX_SHOWN_CHARACTERS)}...` : value;
  const keys = theirs.version === ours.version ? Object.keys({ ...ours, ...theirs }) : ["version"];
  return keys
    .filter((key) => (theirs[key] ?? "unset") !== (ours[key] ?? "unset"))
    .map((key) => `${key} (${show(theirs[key])}, not ${show(ours[key])})`)
    .join(", ");
}
