import assert from "node:assert/strict";
import { test } from "node:test";
import * as tf from "@tensorflow/tfjs-core";
import { needsSwiftShader, SWIFTSHADER } from "../tensorflow/projects.js";
import { testConformance } from "./conformance.js";

Object.assign(process.env, SWIFTSHADER, { BFO_BENCH_WEBGPU_ADAPTER: "" });
const device = await testConformance("webgpu", needsSwiftShader());

test("SwiftShader is recorded as software, and even the smallest tensors go to its shaders", needsSwiftShader(), () => {
  assert.match(device.description, /^webgpu \(swiftshader.*, software adapter\)$/);
  tf.tidy(() => assert.equal(tf.backend().shouldExecuteOnCPU([tf.scalar(1)]), false));
});
