/**
 * The GPUs that a value of CUDA_VISIBLE_DEVICES names, as indices or UUIDs. CUDA stops reading at the first entry that
 * is neither, such as -1 or Slurm's NoDevFiles.
 */
export function parseCudaList(list: string): string[] {
  const entries = list.split(",").map((entry) => entry.trim());
  const end = entries.findIndex((entry) => !/^(\d+|(GPU|MIG)-.+)$/.test(entry));
  return end < 0 ? entries : entries.slice(0, end);
}
