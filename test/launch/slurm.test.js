// A real Slurm of one node, started for this test in a network namespace of its own.
import assert from "node:assert/strict";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { test } from "node:test";
import { readJson, words } from "../runner/jobs.js";
import { BIN, ROOT, scratchFolder } from "../support/cli.js";
import { needsProgram } from "../support/needs.js";
import { allFinished, SMALL_JOB } from "./launching.js";
import { needsNamespaces, newHost } from "./namespaces.js";

const configFor = (folder) => `
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthType=auth/none
CredType=cred/none
MpiDefault=none
ProctrackType=proctrack/pgid
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0
StateSaveLocation=${folder}
SlurmdSpoolDir=${folder}
SlurmctldPidFile=${folder}/slurmctld.pid
SlurmdPidFile=${folder}/slurmd.pid
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=test Nodes=localhost Default=YES State=UP
`;

const NEEDS = Object.assign(needsNamespaces(), ...["slurmctld", "slurmd", "sbatch"].map(needsProgram));

test("the sbatch script runs a job whose ranks srun starts", NEEDS, async (t) => {
  const [folder, cwd] = [scratchFolder(), scratchFolder()];
  const PATH = [dirname(BIN), dirname(process.execPath), process.env.PATH].join(delimiter);
  const options = { cwd, timeout: 40_000, env: { SLURM_CONF: join(folder, "slurm.conf"), PATH } };
  writeFileSync(options.env.SLURM_CONF, configFor(folder));
  // No cgroup is used, but left to choose a plugin slurmd insists on finding them.
  writeFileSync(join(folder, "cgroup.conf"), "CgroupPlugin=cgroup/v1\n");
  const host = newHost(t);
  // Slurm's address lookups ignore a machine that has only 127.0.0.1.
  host.configure("address add 10.77.0.1/32 dev lo");
  const daemons = [host.start(words("slurmctld -D -i"), options), host.start(words("slurmd -D -N localhost"), options)];
  const sbatch = words("sbatch --wait --nodes=1 --ntasks-per-node=2");
  const run = await host.start([...sbatch, join(ROOT, "deploy/bfo-bench.sbatch"), ...SMALL_JOB], options).finished;
  for (const { child } of daemons) child.kill("SIGTERM");
  await allFinished(...daemons);
  const logs = readdirSync(cwd)
    .filter((name) => name.endsWith(".out"))
    .map((name) => readFileSync(join(cwd, name)));
  assert.equal(run.code, 0, [run.stderr, ...logs, ...daemons.map(({ output }) => output.stderr)].join("\n"));
  const { environment, trials } = readJson(cwd, "results-1.json");
  assert.equal(environment.worldSize % 2, 0);
  assert.equal(trials.length, 2);
  assert.equal(logs.join().match(/^score/gm).length, 1, "one rank prints the table");
});
