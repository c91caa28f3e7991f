#!/usr/bin/env python3
"""Decentralized SGD on a ring of 16 networks. Prints rounds per second, set-up excluded.

    torch_dsgd.py loop | dinosim | memory

`loop` keeps a PyTorch module for each agent, and `dinosim` is `dsgd` on a `dinosim.Model`. `memory` trains a million
parameters, and prints the megabytes by which that raises the process's peak.
"""

import copy
import resource
import sys
import time
from typing import Any

import dinosim
import torch

AGENTS, ROWS, BATCH, STEP, ROUNDS = 16, 150, 32, 0.05, 400


def problem(hidden: int) -> tuple[Any, Any, Any]:
    torch.manual_seed(0)
    network = torch.nn.Sequential(torch.nn.Linear(64, hidden), torch.nn.ReLU(), torch.nn.Linear(hidden, 10))
    return network, torch.randn(AGENTS * ROWS, 64), torch.randint(10, (AGENTS * ROWS,))


def loop() -> float:
    network, features, labels = problem(128)
    modules = [copy.deepcopy(network) for _ in range(AGENTS)]
    began = time.perf_counter()
    for _ in range(ROUNDS):
        stepped = []
        for agent, module in enumerate(modules):
            rows = agent * ROWS + torch.randint(ROWS, (BATCH,))
            loss = torch.nn.functional.cross_entropy(module(features[rows]), labels[rows])
            pairs = zip(module.parameters(), torch.autograd.grad(loss, list(module.parameters())), strict=True)
            stepped.append([torch.add(own.detach(), slope, alpha=-STEP) for own, slope in pairs])
        for agent, module in enumerate(modules):
            neighbours = (stepped[(agent + shift) % AGENTS] for shift in (-1, 0, 1))
            for own, left, middle, right in zip(module.parameters(), *neighbours, strict=True):
                torch.add(left, middle, out=own.data).add_(right).div_(3)
    return ROUNDS / (time.perf_counter() - began)


def simulated(hidden: int = 128, rounds: int = ROUNDS) -> float:
    network, features, labels = problem(hidden)
    loss = torch.nn.CrossEntropyLoss()
    scenario = {
        "rounds": rounds,
        "objective": {"name": dinosim.Model, "model": network, "loss": loss, "data": (features, labels)},
        "network": {"agents": AGENTS, "topology": {"kind": "ring", "symmetric": True}},
        "algorithm": [{"name": "dsgd", "step": STEP, "batch": BATCH}],
        "record": {"rows": 2, "metric_rows": 2},
    }
    return rounds / float(dinosim.run(scenario).summary["wall_seconds"][0])


def memory() -> float:
    simulated(rounds=2)
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    simulated(hidden=13_333, rounds=3)
    return (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) * 1024 / 1e6


if __name__ == "__main__":
    sides = {"loop": loop, "dinosim": simulated, "memory": memory}
    print(f"{'megabytes' if sys.argv[1] == 'memory' else 'rounds_per_second'} {sides[sys.argv[1]]():.1f}")
