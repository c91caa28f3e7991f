"""`why`, `tune` and `stress` on a user's method and objective."""

import itertools
from pathlib import Path

import dinosim
import numpy as np
from shared import scenario, tracking, warnings_of

LOSSY = {"network.loss": {"kind": "bernoulli", "p": 0.1}}


@dinosim.algorithm
def heavy_ball(me, momentum=0.5):
    x, v = me.start, 0.0
    for t in itertools.count(1):
        me.estimate = x
        v = momentum * v + me.gradient(x)
        x = yield me.mix(x - me.step(t) * v)


def agreeing(method, **keys):
    """All agents have one minimiser, so a constant step leaves no bias."""
    objective = {"name": "linear-regression", "samples": 20, "dim": 6, "noise_variance": 0} | keys
    return scenario(method, objective=objective, network={"agents": 3}, rounds=400)


def test_why_s_fix_gives_its_number_when_run_takes_it_as_it_is():
    keys = scenario(tracking, rounds=400)
    found = dinosim.why(keys, set=LOSSY, out="why").algorithms[0]
    assert found["causes"] == ["network.loss"]
    assert Path("why/why.json").exists()
    keys["network"]["loss"] = LOSSY["network.loss"]
    assert dinosim.run(keys, set=found["fix"]["set"]).summary.residual[0] == found["fix"]["residual"]


def test_why_finds_a_method_s_own_key():
    found, _ = warnings_of(agreeing({"name": heavy_ball, "step": 0.01, "momentum": 1.2}), dinosim.why)
    assert found.algorithms[0]["causes"] == ["momentum"]


def test_why_names_a_wrong_gradient_and_gives_no_number():
    class Ridge(dinosim.Objective):
        """Its gradient lacks a factor of 2 on the ridge term."""

        def __init__(self, agents, seed, dim=4):
            rng = np.random.default_rng(seed)
            self.dim = dim
            self.rows = rng.normal(size=(agents, 10, dim)) / 3
            self.targets = rng.normal(size=(agents, 10))

        def value(self, agent, x):
            return np.sum((self.rows[agent] @ x - self.targets[agent]) ** 2) + 0.5 * x @ x

        def gradient(self, agent, x):
            return 2 * self.rows[agent].T @ (self.rows[agent] @ x - self.targets[agent]) + 0.5 * x

    found, _ = warnings_of(scenario("diging", objective={"name": Ridge}), dinosim.why)
    assert found.algorithms[0]["causes"] == ["objective.gradient"]
    assert found.algorithms[0]["residual"] is None


def test_tune_takes_several_keys_and_run_takes_its_result():
    keys = agreeing({"name": heavy_ball, "step": 1e-3}, condition=100)
    tuned = dinosim.tune(keys, key=["step", "momentum"], target=1e-6, by="gradients", threads=2)
    assert dinosim.run(keys, set=tuned.set | {"stop.residual": 1e-6}).summary["round"][0] < 150


def test_tune_and_stress_take_a_sweep():
    keys = scenario({"name": tracking, "step": 1e-4}, rounds=150, sweep={"objective.samples": [8, 64]})
    tuned = dinosim.tune(keys, target=1e-2)
    assert (dinosim.run(keys, set=tuned.set).summary.residual < 1e-2).all()
    levels = dinosim.stress(keys, set=tuned.set, target=1e-2, vary={"network.loss.p": (0, 1)}).levels
    assert list(levels["objective.samples"]) == [8, 64]
    assert ((levels.low < levels.high) & (levels.high < 0.9)).all()
