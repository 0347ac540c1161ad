// No GPU is involved. The stand-in has only kernels that the real package has, so this shows that none is missing.
import { withCudaStandIn } from "../tensorflow/projects.js";
import { testConformance } from "./conformance.js";

const { cwd, env } = withCudaStandIn();
process.chdir(cwd);
Object.assign(process.env, { STAND_IN_ROOT: env.STAND_IN_ROOT, CUDA_VISIBLE_DEVICES: "0", NVIDIA_TF32_OVERRIDE: "0" });
await testConformance("cuda");
