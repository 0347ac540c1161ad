// Users' projects with stand-ins for the GPU packages, and the settings that give WebGPU a software adapter.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { ROOT, scratchFolder, startProgram } from "../support/cli.js";
import { needsSlow } from "../support/needs.js";

const SWIFTSHADER_DRIVER = "/usr/lib/chromium/vk_swiftshader_icd.json";
const VULKAN_LOADERS = ["x86_64", "aarch64"].map((cpu) => `/usr/lib/${cpu}-linux-gnu/libvulkan.so.1`);

export const SWIFTSHADER = { VK_ICD_FILENAMES: SWIFTSHADER_DRIVER };
export const needsSwiftShader = () =>
  needsSlow(
    existsSync(SWIFTSHADER_DRIVER) && VULKAN_LOADERS.some(existsSync),
    "needs Debian's chromium-common and libvulkan1",
  );

/** Clears whatever the machine that runs the tests has set for its own GPUs. */
export const NO_GPU_SETTINGS = Object.fromEntries(
  `CUDA_VISIBLE_DEVICES CUDA_DEVICE_ORDER TF_FORCE_GPU_ALLOW_GROWTH NVIDIA_TF32_OVERRIDE LOCAL_RANK VK_ICD_FILENAMES
  VK_DRIVER_FILES BFO_BENCH_WEBGPU_ADAPTER`
    .split(/\s+/)
    .map((name) => [name, undefined]),
);

/** A new project folder in which one package, of one file, is installed. */
export function projectWith({ name, version, main, source }) {
  const project = scratchFolder();
  const folder = join(project, "node_modules", name);
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "package.json"), JSON.stringify({ name, version, main }));
  writeFileSync(join(folder, main), source);
  return project;
}

/** Options for startProgram or runCli, under which `--device cuda` finds the stand-in. */
export function withCudaStandIn(env = {}, version = "4.22.0") {
  const source = readFileSync(new URL("cuda-stand-in.cjs", import.meta.url));
  return {
    cwd: projectWith({ name: "@tensorflow/tfjs-node-gpu", version, main: "index.cjs", source }),
    env: { ...NO_GPU_SETTINGS, STAND_IN_ROOT: ROOT, ...env },
  };
}

export const distUrl = (path) => pathToFileURL(join(ROOT, "dist", path)).href;

/** Runs a module in a process of its own, as backends are global. It must end by itself, and print one JSON object. */
export async function runModule(source, options) {
  const run = await startProgram(process.execPath, ["--input-type=module", "--eval", source], options).finished;
  if (run.code !== 0) throw new Error(`The program ended with ${run.code ?? run.signal}: ${run.stderr}`);
  // Dawn prints its own errors to stdout.
  return JSON.parse(run.stdout.match(/^\{.*/m)[0]);
}

/** Resolves to the backend's { description }, or to the { name, message } of the error. */
export function tryBackend(name, options, prelude = "") {
  const source = `${prelude}
    const { loadBackend } = await import("${distUrl("tensorflow/backend.js")}");
    const outcome = await loadBackend("${name}").then(
      ({ description }) => ({ description, environment: globalThis.environmentAtLoad }),
      ({ name, message }) => ({ name, message }),
    );
    console.log(JSON.stringify(outcome));`;
  return runModule(source, options);
}
