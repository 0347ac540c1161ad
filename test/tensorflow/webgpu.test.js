import assert from "node:assert/strict";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { findPackage } from "../../dist/tensorflow/optional-package.js";
import {
  distUrl,
  NO_GPU_SETTINGS,
  needsSwiftShader,
  projectWith,
  runModule,
  SWIFTSHADER,
  tryBackend,
} from "./projects.js";

const dawnFrom = (source, env = {}) => ({
  cwd: projectWith({ name: "webgpu", version: "0.6.2", main: "index.mjs", source }),
  env: { ...NO_GPU_SETTINGS, ...env },
});

const dawnWithAdapter = (adapter) =>
  dawnFrom(`export const globals = {}, create = () => ({ requestAdapter: async () => (${JSON.stringify(adapter)}) });`);

async function assertRefused(options, pattern) {
  const { name, message } = await tryBackend("webgpu", options);
  assert.equal(name, "UsageError");
  assert.match(message, pattern);
}

test("no adapter is an error with the cure", () => assertRefused(dawnWithAdapter(null), /found no GPU.*driver/));

test("a software adapter that nobody asked for is an error", () =>
  assertRefused(dawnWithAdapter({ info: { device: "llvmpipe" } }), /only the software adapter llvmpipe/));

test("a package that cannot be loaded is reported with the cause", () =>
  assertRefused(dawnFrom(`throw new Error("GLIBC_2.34 not found");`), /cannot be loaded: GLIBC_2\.34 not found/));

test("each local rank asks for its own adapter, and a wrong name lists the real ones", needsSwiftShader(), () => {
  const env = { ...SWIFTSHADER, BFO_BENCH_WEBGPU_ADAPTER: "SwiftShader,Radeon", LOCAL_RANK: "1" };
  return assertRefused({ env }, /SwiftShader Device.*\nUnset BFO_BENCH_WEBGPU_ADAPTER/);
});

test("the known answer catches Dawn's null backend, which computes nothing", needsSwiftShader(), () => {
  const source = `import * as dawn from "${pathToFileURL(findPackage("webgpu").entry)}";
    export const globals = dawn.globals, create = () => dawn.create(["backend=null"]);`;
  return assertRefused(dawnFrom(source), /failed its start-up check: a matrix product gave/);
});

test(
  "a failure on the device is thrown, not read as zeros, and the process still ends",
  needsSwiftShader(),
  async () => {
    const source = `const { loadBackend } = await import("${distUrl("tensorflow/backend.js")}");
    const backend = await loadBackend("webgpu");
    const engine = globalThis._tfengine;
    engine.backend.device.createBuffer({ size: 2 ** 40, usage: GPUBufferUsage.STORAGE });
    const failure = await backend.compute(() => engine.runKernel("Fill", {}, { shape: [4], value: 1, dtype: "float32" })).catch(String);
    console.log(JSON.stringify({ failure }));`;
    const { failure } = await runModule(source, { env: { ...NO_GPU_SETTINGS, ...SWIFTSHADER } });
    assert.match(failure, /software adapter\) failed: .*exceeds the max buffer size/);
  },
);
