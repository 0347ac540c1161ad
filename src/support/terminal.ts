/** Whether a line of this stream can be drawn over, and so whether a job shows a progress bar there. */
export function canRedraw(stream: { isTTY?: boolean }, terminal = process.env.TERM): boolean {
  return stream.isTTY === true && terminal !== "dumb";
}
