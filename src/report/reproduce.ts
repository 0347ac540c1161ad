// The command that runs an experiment again.
import type { Results } from "../results/types.js";
import { shellWord } from "./escape.js";

/** Spelled out from the config, since the command that was typed may lean on files, defaults or a resumed job. */
export function commandOf(config: Results["config"]): string | undefined {
  const { formatVersion: _, suite, set, ...flags } = config;
  const year = /^cec(\d{4})$/.exec(String(suite))?.[1];
  const start = year ? ["cec", "--year", year] : suite === "classical" || suite === "neural" ? [suite] : undefined;
  if (!start) return undefined;
  const words = Object.entries(flags).flatMap(([key, value]) => {
    const flag = `--${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
    if (typeof value === "boolean" || value === null) return value ? [flag] : [];
    return [flag, ...[value].flat().map(String)];
  });
  const knobs = Object.entries(set ?? {}).flatMap(([knob, value]) => ["--set", `${knob}=${value}`]);
  return typedCommand([...start, ...words, ...knobs]);
}

export function typedCommand(args: readonly string[]): string {
  return ["bfo-bench", ...args].map(shellWord).join(" ");
}
