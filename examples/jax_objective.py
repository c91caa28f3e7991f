"""An objective in JAX: a small network on two spirals, of which each agent sees one stretch.

    python examples/jax_objective.py

The problem has no x*, so runs are judged by `gradient_norm` and `accuracy`.
"""

from typing import Any

import dinosim
import jax.numpy as jnp
import numpy as np


class Spirals(dinosim.Objective):
    """Only the value is written; JAX gives its gradient."""

    has_optimum = False

    def __init__(self, agents: int, seed: int, hidden: int = 16, points: int = 40) -> None:
        rng = np.random.default_rng(seed)
        turn = (np.arange(agents)[:, None] + rng.random((agents, points))) / agents
        self.signs = rng.choice([-1.0, 1.0], (agents, points))
        self.points = (self.signs * (0.3 + 2 * turn))[..., None] * np.stack([np.cos(6 * turn), np.sin(6 * turn)], -1)
        self.dim = 4 * hidden
        self.first = rng.normal(size=self.dim)

    def start(self, agent: int) -> dinosim.Array:
        return self.first

    def margins(self, x: Any, agents: int | slice) -> Any:
        layers = x.reshape(4, -1)
        return self.signs[agents] * (jnp.tanh(self.points[agents] @ layers[:2] + layers[2]) @ layers[3])

    def value(self, agent: int, x: Any) -> Any:
        return jnp.logaddexp(0, -self.margins(x, agent)).mean() + 1e-4 * x @ x

    def metrics(self, x: dinosim.Array) -> dict[str, Any]:
        return {"accuracy": (self.margins(x, slice(None)) > 0).mean()}


def train() -> dinosim.Results:
    return dinosim.run(
        {
            "rounds": 3000,
            "objective": {"name": Spirals},
            "network": {"agents": 6, "topology": {"kind": "ring", "symmetric": True}},
            "algorithm": [{"name": "dsgd", "step": 0.1, "momentum": 0.9}, {"name": "diging", "step": 0.1}],
        }
    )


if __name__ == "__main__":
    print(train())
