/** Keys and names that differ only in letter case, hyphens, underscores and spaces mean the same. */
export function foldName(name: string): string {
  return name.toLowerCase().replace(/[-_\s]/g, "");
}
