#!/usr/bin/env python3
"""The benchmark's Python sides. Prints rounds per second, set-up excluded.

    python_side.py scenario FILE | generator | stacked | tvopt [--agents N --samples M --dim D --rounds T]

`generator` and `stacked` are DIGing as a dinosim method, on the ring of `numpy_diging.py`. `tvopt` is that library's
gradient tracking on ten agents, which also sends two vectors over each link in an iteration.
"""

import argparse
import itertools
import time

import dinosim
import numpy as np

AGENTS, SAMPLES, DIM, STEP = 10, 200, 128, 0.01


def tracking(me: dinosim.Me) -> dinosim.Rounds:
    x = me.start
    g = y = me.gradient(x)
    for t in itertools.count(1):
        me.estimate = x
        wx, wy = yield me.mix(x, y)
        x = wx - me.step(t) * y
        g, old = me.gradient(x), g
        y = wy + g - old


def rate(results: dinosim.Results) -> float:
    return float(results.summary["round"][0] / results.summary["wall_seconds"][0])


def generator(args: argparse.Namespace) -> float:
    method = dinosim.algorithm(stacked=args.side == "stacked")(tracking)
    scenario = {
        "rounds": args.rounds,
        "objective": {"name": "linear-regression", "samples": args.samples, "dim": args.dim},
        "network": {"agents": args.agents, "topology": {"kind": "ring", "symmetric": True}},
        "algorithm": [{"name": method, "step": STEP}],
    }
    return rate(dinosim.run(scenario))


def tvopt(iterations: int = 500) -> float:
    from tvopt import costs, distributed_solvers, networks

    rng = np.random.default_rng(1)
    features = rng.standard_normal((AGENTS, SAMPLES, DIM))
    features /= np.linalg.norm(features, axis=2, keepdims=True)
    ring = np.roll(np.eye(AGENTS), 1, axis=1)
    local = [costs.Quadratic(2 * a.T @ a, -2 * a.T @ rng.standard_normal((SAMPLES, 1))) for a in features]
    problem = {"f": costs.SeparableCost(local), "network": networks.Network(ring + ring.T)}
    start = time.perf_counter()
    distributed_solvers.aug_dgm(problem, STEP, num_iter=iterations)
    return iterations / (time.perf_counter() - start)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("side", choices=["scenario", "generator", "stacked", "tvopt"])
    parser.add_argument("file", nargs="?")
    for name, default in [("agents", AGENTS), ("samples", SAMPLES), ("dim", DIM), ("rounds", 4000)]:
        parser.add_argument(f"--{name}", type=int, default=default)
    args = parser.parse_args()
    sides = {"scenario": lambda: rate(dinosim.run(args.file, threads=1)), "tvopt": tvopt}
    print(f"rounds_per_second {sides.get(args.side, lambda: generator(args))():.1f}")


if __name__ == "__main__":
    main()
