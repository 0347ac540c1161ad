"""An objective in Python: for each request line, one reply line. suite.yaml says how to run it."""

import json
import math
import sys

TIMES = [0.25 * i for i in range(20)]


def swing(t, amplitude, decay, frequency):
    return amplitude * math.exp(-decay * t) * math.cos(frequency * t)


def misfit(parameters):
    return sum((swing(t, *parameters) - swing(t, 2.0, 0.3, 1.7)) ** 2 for t in TIMES)


# Only replies may go to standard output, so send whatever else is printed to standard error.
replies, sys.stdout = sys.stdout, sys.stderr
for line in sys.stdin:
    request = json.loads(line)
    print(json.dumps({"id": request["id"], "value": misfit(request["x"])}), file=replies, flush=True)
