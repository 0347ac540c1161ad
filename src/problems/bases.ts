import { type Address, loadKernels } from "../kernels/load.js";

/** kernels/assembly/bases/batch.ts describes the arguments. Only lunacek reads the last two. */
export type BaseKernel = (
  z: Address,
  size: number,
  stride: number,
  scale: number,
  sums: Address,
  end: Address,
  work: Address,
  signs: Address,
  turned: Address,
) => void;

export const BASE_KERNELS: Readonly<Record<string, BaseKernel>> = loadKernels("bases");

export const BASE_NAMES: readonly string[] = Object.keys(BASE_KERNELS);
