// Ports for tests that must name one before they listen. They lie below the range from which the system hands out ports,
// where a test that runs alongside could be given the same one in the meantime.
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:net";

let next = randomInt(10_000, 29_000);

/** A port of loopback on which nothing listens, and that this test file has not had before. */
export async function unusedPort() {
  for (;;) {
    const port = next++;
    const server = createServer().listen(port, "127.0.0.1");
    try {
      await once(server, "listening");
      await once(server.close(), "close");
      return port;
    } catch (error) {
      if (error.code !== "EADDRINUSE") throw error;
    }
  }
}
