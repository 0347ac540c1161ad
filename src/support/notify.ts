/** Shows the user a line. Notices go to stderr, since stdout is for tables and results. */
export function notify(text: string): void {
  process.stderr.write(`${text}\n`);
}
