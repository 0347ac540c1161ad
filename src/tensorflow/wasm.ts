import type { EventEmitter } from "node:events";
import { createRequire } from "node:module";

import tf = require("@tensorflow/tfjs-core");

import type { LoadedBackend } from "./loader.js";

const CURE = "Reinstall bfo-bench, or use --device cpu.";

/** TensorFlow.js's own WebAssembly backend: float32, one thread, no GPU. */
export async function loadWasm(): Promise<LoadedBackend> {
  const isReady = await withoutNewCrashHandlers(() => {
    if (!tf.findBackendFactory("wasm")) createRequire(import.meta.url)("@tensorflow/tfjs-backend-wasm");
    return tf.setBackend("wasm");
  });
  if (!isReady) throw new Error(`TensorFlow.js's wasm backend did not start. ${CURE}`);
  return { id: "wasm", description: "tfjs (wasm)", cure: CURE };
}

/** Emscripten's start-up adds handlers that throw again, which would pre-empt the program's own and exit with 7. */
async function withoutNewCrashHandlers<Result>(start: () => Promise<Result>): Promise<Result> {
  const emitter: EventEmitter = process;
  const events = ["uncaughtException", "unhandledRejection"];
  const before = new Set(events.flatMap((event) => emitter.listeners(event)));
  try {
    return await start();
  } finally {
    for (const event of events) {
      for (const listener of emitter.listeners(event)) {
        if (!before.has(listener)) emitter.off(event, listener as () => void);
      }
    }
  }
}
