"""IPOP runs of pycma, with its defaults and a vectorised objective, on the job given as JSON on standard input."""

import json
import sys
import time

import cma
import numpy as np

FUNCTIONS = {
    "sphere": lambda z: (z**2).sum(1),
    "rosenbrock": lambda z: (100 * ((z[:, :-1] + 1) ** 2 - z[:, 1:] - 1) ** 2 + z[:, :-1] ** 2).sum(1),
    "rastrigin": lambda z: (z**2 + 10 - 10 * np.cos(2 * np.pi * z)).sum(1),
    "ackley": lambda z: 20 + np.e - 20 * np.exp(-0.2 * np.sqrt((z**2).mean(1))) - np.exp(np.cos(2 * np.pi * z).mean(1)),
}

job = json.load(sys.stdin)
shift = np.array(job["shift"])
matrix = np.array(job["matrix"]).reshape(len(shift), -1) if job.get("matrix") else np.eye(len(shift))
low, high = job["box"]


def run(seed):
    random = np.random.default_rng(seed)
    population = job["population"] or 4 + int(3 * np.log(len(shift)))
    spent, best, began = 0, np.inf, time.process_time()
    for restart in range(job["restarts"] + 1):
        start = low + (high - low) * random.uniform(0.1, 0.9, len(shift))
        options = {"bounds": [low, high], "popsize": population << restart, "seed": 100 * seed + restart, "verbose": -9}
        strategy = cma.CMAEvolutionStrategy(start, 0.2 * (high - low), options)
        while spent < job["budget"] and best >= job["target"] and not strategy.stop():
            points = strategy.ask()
            values = FUNCTIONS[job["name"]]((np.array(points) - shift) @ matrix.T)
            strategy.tell(points, values.tolist())
            spent, best = spent + len(points), min(best, values.min())
        if spent >= job["budget"] or best < job["target"]:
            break
    return {"evaluations": spent, "error": float(best), "seconds": time.process_time() - began}


json.dump([run(seed + 1) for seed in range(job["runs"])], sys.stdout)
