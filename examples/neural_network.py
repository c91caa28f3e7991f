"""A small convolutional network on the embedded MNIST, among eight agents with unlike digits. It needs PyTorch.

    python examples/neural_network.py

A fifth of all messages are lost. It compares a built-in method, the same behind a barrier with resending, and a
stacked method of its own, and writes accuracy.svg.
"""

import itertools
from typing import Any

import dinosim
import torch


@dinosim.algorithm(stacked=True)
def quasi_global(me: dinosim.Me, momentum: float = 0.9) -> dinosim.Rounds:
    """QG-DSGDm of Lin, Karimireddy, Stich and Jaggi: the momentum follows how the mixed model has moved."""
    x = me.start
    m = 0 * x
    for t in itertools.count(1):
        me.estimate = x
        step = me.step(t)
        mixed = yield me.mix(x - step * (momentum * m + me.gradient(x)))
        m = momentum * m + (1 - momentum) * (x - mixed) / step
        x = mixed


def network() -> Any:
    nn = torch.nn
    return nn.Sequential(
        *(nn.Conv2d(1, 8, 5, stride=2), nn.ReLU()),
        *(nn.Conv2d(8, 16, 5, stride=2), nn.ReLU()),
        *(nn.Flatten(), nn.Linear(256, 10)),
    )


def train(rounds: int = 450) -> dinosim.Results:
    shared = {"step": 0.03, "momentum": 0.9, "batch": 16}
    waiting = {"timing.kind": "barrier", "network.resend": {"after": 0.25}}
    return dinosim.run(
        {
            "rounds": rounds,
            "objective": {
                "name": dinosim.Model,
                "model": network,
                "loss": torch.nn.CrossEntropyLoss(),
                "split": {"kind": "dirichlet", "alpha": 0.1},
                "test_samples": 1000,
            },
            "network": {
                "agents": 8,
                "topology": {"kind": "ring", "symmetric": True},
                "loss": {"kind": "bernoulli", "p": 0.2},
            },
            "algorithm": [
                {"name": "dsgd", **shared},
                {"name": "dsgd", "label": "dsgd, waiting", **shared, "set": waiting},
                {"name": quasi_global, **shared},
            ],
            "record": {"metric_rows": 12},
        }
    )


if __name__ == "__main__":
    results = train()
    print(results)
    results.plot(y="accuracy", x="time").save("accuracy.svg")
