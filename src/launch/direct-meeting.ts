// Scripts that an outside launcher starts have no supervisor, so they hold the rendezvous themselves, and then leave it.
import { Mailbox } from "../comm/mailbox.js";
import { messageOf } from "../support/errors.js";
import { neighbourAddresses } from "./attempt.js";
import { exitCodeOf } from "./follower.js";
import type { Meeting } from "./join.js";
import type { Address, Network, Order, Report, Seat, StartOrder } from "./protocol.js";
import { type Following, type Leading, Rendezvous } from "./rendezvous.js";
import { helloOf, Roster } from "./roster.js";
import { newSecret } from "./secret.js";
import type { Topology } from "./topology.js";

const NEVER = new AbortController().signal;

function notify(text: string): void {
  process.stderr.write(`${text}\n`);
}

export async function meetDirectly(topology: Topology): Promise<Meeting> {
  const rendezvous = new Rendezvous(topology);
  const leading = await rendezvous.tryToLead();
  if (leading) return host(topology, leading);
  const deadline = performance.now() + topology.joinTimeout * 1000;
  return attend(topology, (await rendezvous.call(deadline, NEVER, notify)) as Following);
}

async function host(topology: Topology, { hub, network }: Leading): Promise<Meeting> {
  const reports = new Mailbox<Report | Error>();
  const roster = new Roster(topology, helloOf(topology, {}), () => {}, hub, {
    receive: (_member, report) => reports.put(report),
    lose: (member) => reports.put(new Error(`Lost ${member.name} before the group had formed.`)),
    notify,
  });
  const leave = (error?: unknown): Promise<void> =>
    roster.dismiss(error ? { type: "end", exitCode: 1, error: messageOf(error) } : { type: "end", exitCode: 0 });
  await roster.gather(NEVER).catch(async (error) => {
    await leave(error);
    throw error;
  });

  const { members } = roster;
  const [worldSize, secret, { timeout }] = [members.length, newSecret(), topology];
  const orderFor = (rank: number): StartOrder => ({
    ...{ type: "start", attempt: 0, nodeRank: rank, firstRank: rank },
    ...{ worldSize, secret, timeout },
  });
  for (const [rank, member] of members.entries()) member.send(orderFor(rank));
  const introduce = async (own: Address): Promise<ReadonlyMap<number, Address>> => {
    const all = new Map([[0, own]]);
    while (all.size < worldSize) {
      const report = await reports.take(topology.joinTimeout * 1000);
      if (report === undefined) throw new Error("A rank stopped answering before the group had formed.");
      if (report instanceof Error) throw report;
      if (report.type === "worker" && report.message.type === "address") all.set(report.rank, report.message.address);
    }
    for (const [rank, member] of members.entries()) {
      member.send({ type: "worker", message: { type: "addresses", addresses: neighbourAddresses(rank, all) } });
    }
    return neighbourAddresses(0, all);
  };
  return { seat: seatOf(topology, orderFor(0), network), introduce, leave };
}

async function attend(topology: Topology, { uplink, network }: Following): Promise<Meeting> {
  const leave = async (): Promise<void> => uplink.close();
  const next = async (): Promise<Order> => {
    const order = await uplink.receive();
    if (order && order.type !== "end") return order;
    await leave();
    if (order) exitCodeOf(order);
    throw new Error("Lost rank 0 before the group had formed.");
  };
  uplink.send(helloOf(topology, {}));
  const seat = seatOf(topology, (await next()) as StartOrder, network);
  const introduce = async (address: Address): Promise<ReadonlyMap<number, Address>> => {
    uplink.send({ type: "worker", rank: seat.rank, message: { type: "address", address } });
    for (;;) {
      const order = await next();
      if (order.type === "worker" && order.message.type === "addresses") return order.message.addresses;
    }
  };
  return { seat, introduce, leave };
}

function seatOf({ localRank, linkTimeout }: Topology, order: StartOrder, network?: Network): Seat {
  const { firstRank: rank, worldSize, secret, timeout } = order;
  return { rank, worldSize, localRank, network, secret, timeout, linkTimeout };
}
