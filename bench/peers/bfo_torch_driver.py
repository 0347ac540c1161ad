"""Times bfo-torch's BFO with its defaults: bfo_torch_driver.py FUNCTION DIM BOUND BUDGET. Prints one JSON object."""

import json
import logging
import math
import sys
import time

import torch
from bfo_torch import BFO

FUNCTIONS = {
    "sphere": lambda x: torch.dot(x, x),
    "rastrigin": lambda x: (x * x - 10 * torch.cos(2 * math.pi * x) + 10).sum(),
}

function, dim, bound, budget = FUNCTIONS[sys.argv[1]], int(sys.argv[2]), float(sys.argv[3]), int(sys.argv[4])
logging.disable(logging.WARNING)
torch.set_num_threads(1)


def run(evaluations):
    torch.manual_seed(0)
    x = torch.nn.Parameter(bound * (2 * torch.rand(dim) - 1), requires_grad=False)
    optimizer = BFO([x], domain_bounds=(-bound, bound), seed=0)
    start = time.process_time()
    while optimizer.get_function_evaluations() < evaluations:
        optimizer.step(lambda: function(x).item())
    return (time.process_time() - start) / optimizer.get_function_evaluations()


run(1)
print(json.dumps({"secondsPerEvaluation": min(run(budget) for _ in range(2))}))
