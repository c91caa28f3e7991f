#!/usr/bin/env python3
"""DIGing on a ring as a vectorised NumPy script: the baseline for a method written in Python.

It passes no messages and records nothing. The last word that it prints is its rounds a second.
"""

import argparse
import time

import numpy as np
import scipy.sparse


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in [("agents", 10), ("samples", 200), ("dim", 128), ("rounds", 4000)]:
        parser.add_argument(f"--{name}", type=int, default=default)
    args = parser.parse_args()
    n = args.agents

    rng = np.random.default_rng(0)
    rows = rng.standard_normal((n, args.samples, args.dim))
    rows /= np.linalg.norm(rows, axis=2, keepdims=True)
    gram = 2 * rows.transpose(0, 2, 1) @ rows
    moment = rng.standard_normal((n, args.dim))
    shift = scipy.sparse.eye(n, k=1) + scipy.sparse.eye(n, k=1 - n)
    ring = (shift + shift.T + scipy.sparse.eye(n)).tocsr() / 3
    weights = ring.toarray() if n <= 100 else ring

    def gradients(x: np.ndarray) -> np.ndarray:
        return np.asarray((gram @ x[:, :, None])[:, :, 0] - moment)

    x = np.zeros((n, args.dim))
    g = y = gradients(x)
    began = time.perf_counter()
    for _ in range(args.rounds):
        x = weights @ x - 0.01 * y
        g, old = gradients(x), g
        y = weights @ y + g - old
    print(f"rounds_per_second {args.rounds / (time.perf_counter() - began):.1f}")


if __name__ == "__main__":
    main()
