// Stands in for @tensorflow/tfjs-node-gpu 4.22, and behaves as its source does where the loader can tell: it reads the
// environment as it loads, registers the backend "tensorflow", takes the CPU without complaint if there is no GPU, and
// calls util.isNullOrUndefined in every operation. STAND_IN_FAULT makes it go wrong.
const util = require("node:util");
const load = require("node:module").createRequire(process.env.STAND_IN_ROOT);
const tf = load("@tensorflow/tfjs-core");
const { MathBackendCPU } = load("@tensorflow/tfjs-backend-cpu");

/** Each of these has a file in the package's src/kernels. Check there before you add one. */
const KERNELS = `Abs Add BatchMatMul Concat Exp Floor GatherV2 Identity Less Log Max Maximum Minimum Multiply Prod
  RealDiv Relu Reshape Round Rsqrt Select Sign Slice Sqrt Square Sub Sum Transpose`.split(/\s+/);
const fault = process.env.STAND_IN_FAULT;

if (fault === "no-binding") {
  throw new Error("The Node.js native addon module (tfjs_binding.node) can not be found at path: x. \nPlease run…");
}
globalThis.environmentAtLoad = { ...process.env };

/** TF32 keeps 10 of float32's 23 fraction bits. */
function cutToTf32(backend, { dataId }) {
  const words = new Uint32Array(backend.data.get(dataId).values.buffer);
  for (let i = 0; i < words.length; i++) words[i] &= ~0x1fff;
}

for (const kernelName of KERNELS) {
  const { kernelFunc } = tf.getKernel(kernelName, "cpu");
  tf.registerKernel({
    kernelName,
    backendName: "tensorflow",
    kernelFunc(call) {
      if (util.isNullOrUndefined(call.inputs) || fault === "throws") throw new Error("no kernel image is available");
      if (kernelName === "BatchMatMul" && globalThis.environmentAtLoad.NVIDIA_TF32_OVERRIDE !== "0") {
        for (const input of Object.values(call.inputs)) cutToTf32(call.backend, input);
      }
      return kernelFunc(call);
    },
  });
}

const createBackend = () =>
  Object.assign(new MathBackendCPU(), { firstUse: false, isGPUPackage: true, isUsingGpuDevice: fault !== "no-gpu" });
tf.registerBackend("tensorflow", createBackend, 3);
tf.setBackend("tensorflow");
