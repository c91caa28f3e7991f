#!/usr/bin/env python3
"""Six methods by tvopt, an independent implementation, on one least-squares problem.

    tvopt_fixture.py OUT_DIR

writes three runnable cases (scenario.toml, data.csv, edges.csv) and expected_states.csv; and online.json, for
a signal that moves. tvopt makes its own Metropolis weights from the graph. Needs numpy and tvopt.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
from dense_oracle import write_csv
from tvopt import costs, networks
from tvopt import distributed_solvers as solvers

AGENTS, SAMPLES, DIM, STEP, ROUNDS = 6, 7, 4, 0.03, 60
L1 = 3.0
EDGES = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (0, 2), (0, 3), (0, 5)]
SCENARIO = f"""format = 1
rounds = {ROUNDS}

[objective]
name = "linear-regression"
data = "data.csv"
agent_column = "agent"

[network]
agents = {AGENTS}
topology = {{ kind = "file", path = "edges.csv", symmetric = true }}
"""


def write_case(out: Path, objective_keys: str, runs: dict[str, tuple[str, Any]], rows: list[Any]) -> None:
    """`runs` holds each algorithm's own keys, and tvopt's final states."""
    out.mkdir(parents=True, exist_ok=True)
    algorithms = "".join(f'\n[[algorithm]]\nname = "{name}"\n{keys}\n' for name, (keys, _) in runs.items())
    (out / "scenario.toml").write_text(SCENARIO.replace("\n\n[network]", f"{objective_keys}\n\n[network]") + algorithms)
    columns = [f"x{m}" for m in range(DIM)]
    write_csv(out / "edges.csv", ["from", "to"], EDGES)
    write_csv(out / "data.csv", ["agent", *columns, "y"], rows)
    expected = [(name, 0, i, *x[:, 0, i]) for name, (_, x) in runs.items() for i in range(AGENTS)]
    write_csv(out / "expected_states.csv", ["label", "trial", "agent", *columns], expected)


def online(network: Any) -> dict[str, Any]:
    """A few iterations for each sample of a signal, each time from the last estimates."""
    rng = np.random.default_rng(2)
    step, iterations = 0.2, 5
    slopes, start = (2 * rng.random(AGENTS)).round(3), rng.standard_normal(AGENTS).round(3)
    observed = (np.outer(np.cos(0.2 * np.arange(12)), slopes) + rng.standard_normal((12, AGENTS)) / 10).round(3)
    case = {"edges": EDGES, "step": step, "iterations": iterations}
    case |= {"slopes": slopes.tolist(), "start": start.tolist(), "observed": observed.tolist()}
    for name in ("dpgm", "pg_extra"):
        states = [start]
        for sample in observed:
            cost = costs.SeparableCost([costs.LinearRegression(*pair) for pair in zip(slopes, sample, strict=True)])
            states.append(getattr(solvers, name)({"f": cost, "network": network}, step, states[-1], iterations))
        case[name] = np.reshape(states[1:], observed.shape).tolist()
    return case


def main() -> None:
    out = Path(sys.argv[1])
    rng = np.random.default_rng(1)
    features = (rng.standard_normal((AGENTS, SAMPLES, DIM)) / 2).round(3)
    targets = rng.standard_normal((AGENTS, SAMPLES)).round(3)
    rows = [(i, *features[i, s], targets[i, s]) for i in range(AGENTS) for s in range(SAMPLES)]
    adjacency = np.zeros((AGENTS, AGENTS))
    for i, j in EDGES:
        adjacency[i, j] = adjacency[j, i] = 1
    local = [costs.Quadratic(2 * a.T @ a, -2 * a.T @ y[:, None]) for a, y in zip(features, targets, strict=True)]
    smooth = {"f": costs.SeparableCost(local), "network": networks.Network(adjacency)}
    lasso = smooth | {"g": costs.SeparableCost([costs.Norm_1(DIM, L1 / AGENTS) for _ in range(AGENTS)])}
    step = f'step = {{ kind = "constant", scale = {STEP} }}'

    def stepped(solver: Any, problem: dict[str, Any], iterations: int = ROUNDS) -> tuple[str, Any]:
        return step, solver(problem, STEP, num_iter=iterations)

    write_case(out, "", {"dgd": stepped(solvers.dpgm, smooth), "extra": stepped(solvers.pg_extra, smooth)}, rows)
    admm = ("penalty = 0.1\nrelaxation = 0.3", solvers.admm(smooth, 0.1, 0.3, num_iter=ROUNDS)[0])
    write_case(out / "tracking", "", {"aug-dgm": stepped(solvers.aug_dgm, smooth, ROUNDS // 2), "admm": admm}, rows)
    proximal = {"pg-extra": stepped(solvers.pg_extra, lasso), "nids": stepped(solvers.nids, lasso)}
    write_case(out / "lasso", f"\nl1 = {L1}", proximal, rows)
    (out / "online.json").write_text(json.dumps(online(smooth["network"])) + "\n")


if __name__ == "__main__":
    main()
