"""tvopt's online regression: 15 agents follow a cosine, with five iterations for each sample of it.

python online_regression.py [FIGURE.svg]
"""

import itertools
import sys

import dinosim
import numpy as np

ITERATIONS = 5
SAMPLING_TIME = 0.1


class Signal(dinosim.Objective):
    """Agent i sees b_i = a_i·cos(2t) with a little noise, and has f_i = (a_i·x - b_i)²/2."""

    dim = 1

    def __init__(self, agents: int, seed: int, noise: float = 1e-5) -> None:
        self.rng = np.random.default_rng(seed)
        self.slopes = 2 * self.rng.random(agents)
        self.noise = noise

    def advance(self, time: int) -> None:
        # The update at time t is iteration t, from 1. So time 0 and 1 have the first sample.
        if time == 0 or (time > 1 and time % ITERATIONS == 1):
            signal = np.cos(2 * SAMPLING_TIME * (time // ITERATIONS))
            self.seen = self.slopes * signal + self.rng.normal(0, self.noise, len(self.slopes))

    def value(self, agent: int, x: dinosim.Array) -> float:
        return float(self.slopes[agent] * x[0] - self.seen[agent]) ** 2 / 2

    def gradient(self, agent: int, x: dinosim.Array) -> dinosim.Array:
        return np.asarray(self.slopes[agent] * (self.slopes[agent] * x - self.seen[agent]))

    def optimum(self, members: np.typing.NDArray[np.bool_]) -> list[float]:
        slopes = self.slopes[members]
        return [slopes @ self.seen[members] / (slopes @ slopes)]


@dinosim.algorithm
def restarted_extra(me: dinosim.Me) -> dinosim.Rounds:
    """EXTRA, begun anew at each sample."""
    x = me.start
    for t in itertools.count(1):
        me.estimate = x
        if t % ITERATIONS == 1:
            correction = np.zeros(me.dim)
        mixed = yield me.mix(x)
        x, correction = mixed - me.step(t) * me.gradient(x) + correction, correction + (mixed - x) / 2


SCENARIO = {
    "title": "Following a signal",
    "rounds": 100 * ITERATIONS,
    "trials": 10,
    "init": {"kind": "uniform", "min": -100, "max": 100},
    "objective": {"name": Signal},
    "network": {"agents": 15, "topology": {"kind": "geometric", "radius": 0.316}},
    "algorithm": [{"name": name, "step": 0.2} for name in ("dgd", restarted_extra, "extra")],
    "record": {"every": ITERATIONS},
}

if __name__ == "__main__":
    results = dinosim.run(SCENARIO)
    print(results)
    results.plot("tracking_error").save(sys.argv[1] if len(sys.argv) > 1 else "online.svg")
