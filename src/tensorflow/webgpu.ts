// GPUs of any make, through Dawn (the `webgpu` package) on Vulkan, Metal or Direct3D.
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import type { WebGPUBackend } from "@tensorflow/tfjs-backend-webgpu";

import tf = require("@tensorflow/tfjs-core");

import { messageOf, UsageError } from "../support/errors.js";
import type { LoadedBackend } from "./loader.js";
import { findPackage, WEBGPU_PACKAGE } from "./optional-package.js";

interface Dawn {
  create(flags: string[]): GPU;
  globals: object;
}

interface AdapterInfo {
  readonly vendor: string;
  readonly device: string;
  readonly description: string;
  readonly isFallbackAdapter?: boolean;
}

/** Part of an adapter's name, or several separated by commas: one for each local rank. */
const ADAPTER_VARIABLE = "BFO_BENCH_WEBGPU_ADAPTER";
const SOFTWARE_NAMES = /swiftshader|llvmpipe|lavapipe|basic.render/i;
const DRIVER_CURE = "Install or update the GPU's driver (on Linux, with Vulkan's libvulkan.so.1), or use --device cpu.";
/** `MatMulPackedProgram`. The others are picked by size, and one adds by atomics, in an order that varies. */
const PACKED_MATMUL = 3;

export async function loadWebGpu(): Promise<LoadedBackend> {
  const gpu = await startDawn();
  const description = describe(await requestAdapter(gpu));
  // The backend registers itself as it is loaded, and only if it sees `navigator.gpu`.
  if (!tf.findBackendFactory("webgpu")) createRequire(import.meta.url)("@tensorflow/tfjs-backend-webgpu");
  // With forwarding, small tensors would stay on the CPU, and a value would depend on the size of its batch.
  tf.env().set("WEBGPU_CPU_FORWARD", false);
  tf.env().set("WEBGPU_MATMUL_PROGRAM_TYPE", PACKED_MATMUL);
  if (!(await tf.setBackend("webgpu"))) throw new UsageError(`${description} did not start. ${DRIVER_CURE}`);
  const { device } = tf.backend() as WebGPUBackend;
  return { id: "webgpu", description, cure: DRIVER_CURE, throwIfFailed: watchForFailure(device, description) };
}

async function startDawn(): Promise<GPU> {
  const installed = findPackage(WEBGPU_PACKAGE);
  if (!installed) {
    throw new UsageError(`--device webgpu needs the package webgpu. Run "npm install webgpu" in your project.`);
  }
  const dawn: Dawn = await import(pathToFileURL(installed.entry).href).catch((error: unknown) => {
    throw new UsageError(
      `The package webgpu ${installed.version} is installed but cannot be loaded: ${messageOf(error)}\n` +
        `Run "npm install webgpu@0.6", which on Linux needs glibc 2.34 or later, or use --device cpu.`,
    );
  });
  Object.assign(globalThis, dawn.globals);
  const adapter = wantedAdapter();
  // Node has its own `navigator` from version 21. Dawn crashes if `gpu` is ever collected, so it stays there for good.
  const scope = globalThis as { navigator?: { gpu?: GPU } };
  scope.navigator ??= {};
  scope.navigator.gpu ??= dawn.create(adapter ? [`adapter=${adapter}`] : []);
  return scope.navigator.gpu;
}

function wantedAdapter(): string {
  const names = (process.env[ADAPTER_VARIABLE] ?? "").split(",");
  return names[(Number(process.env.LOCAL_RANK) || 0) % names.length].trim();
}

/** The adapter that TensorFlow.js will get, since it makes the same request. */
async function requestAdapter(gpu: GPU): Promise<AdapterInfo> {
  let adapter: GPUAdapter | null;
  try {
    adapter = await gpu.requestAdapter({ powerPreference: "high-performance" });
  } catch (error) {
    const cure = wantedAdapter() ? `Unset ${ADAPTER_VARIABLE}, or set it to part of an adapter's name.` : DRIVER_CURE;
    throw new UsageError(`WebGPU found no adapter to use: ${messageOf(error).trim()}\n${cure}`);
  }
  if (!adapter) throw new UsageError(`WebGPU found no GPU. ${DRIVER_CURE}`);
  return (adapter as GPUAdapter & { info: AdapterInfo }).info;
}

/** A software adapter is no GPU, so it is accepted only if the user pointed at it. */
function describe(info: AdapterInfo): string {
  // Dawn turns a name into lower case and hyphens, and may leave one at the end.
  const name = (info.device || info.description || info.vendor).replace(/-+$/, "");
  if (!info.isFallbackAdapter && !SOFTWARE_NAMES.test(name)) return `webgpu (${name})`;
  const wasChosen = wantedAdapter() || process.env.VK_ICD_FILENAMES || process.env.VK_DRIVER_FILES;
  if (wasChosen) return `webgpu (${name}, software adapter)`;
  throw new UsageError(
    `WebGPU found no GPU, only the software adapter ${name}. ${DRIVER_CURE} ` +
      `To test on that adapter, set ${ADAPTER_VARIABLE} to part of its name.`,
  );
}

/** WebGPU reports a failed shader or allocation by an event, which TensorFlow.js ignores. Reads then give zeros. */
function watchForFailure(device: GPUDevice, description: string): () => void {
  let failure: string | undefined;
  device.addEventListener("uncapturederror", (event) => {
    failure ??= (event as GPUUncapturedErrorEvent).error.message;
  });
  device.lost.then(({ message }) => {
    failure ??= `the device was lost. ${message}`;
  });
  return () => {
    if (failure !== undefined) throw new Error(`${description} failed: ${failure.trim()}`);
  };
}
