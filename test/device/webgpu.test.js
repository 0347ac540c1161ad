import assert from "node:assert/strict";
import { test } from "node:test";
import { needsSwiftShader, SWIFTSHADER } from "../tensorflow/projects.js";
import { tensorFlow, testConformance } from "./conformance.js";

Object.assign(process.env, SWIFTSHADER, { BFO_BENCH_WEBGPU_ADAPTER: "" });
const device = await testConformance("webgpu", needsSwiftShader());

test("SwiftShader is recorded as software, and even the smallest tensors go to its shaders", needsSwiftShader(), () => {
  assert.match(device.description, /^webgpu \(swiftshader.*, software adapter\)$/);
  const tf = tensorFlow();
  tf.tidy(() => assert.equal(tf.backend().shouldExecuteOnCPU([tf.scalar(1)]), false));
});
