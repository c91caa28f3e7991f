"""Objectives that move."""

import json
import runpy
from pathlib import Path

import dinosim
import networkx as nx
import numpy as np
import pytest
from shared import scenario, tracking

pytestmark = pytest.mark.filterwarnings("ignore::dinosim.DinosimWarning")
ROOT = Path(__file__).parents[2]
EXAMPLE = runpy.run_path(str(ROOT / "examples/online_regression.py"))


class Line(dinosim.Objective):
    """It keeps a state, which each run must start afresh."""

    dim = 2

    def __init__(self, agents, seed, speed=0.03):
        self.speed = speed
        self.centre = np.array([1.0 - speed, 0.0])

    def advance(self, time):
        self.centre[0] += self.speed

    def value(self, agent, x):
        return ((x - self.centre) ** 2).sum() / 2

    def gradient(self, agent, x):
        return x - self.centre


def lags(objective, **options):
    methods = [{"name": name, "step": 0.25} for name in ("dgd", "centralised")]
    keys = scenario(*methods, objective={"name": objective}, rounds=200, trials=2)
    return dinosim.run(keys, **options).summary.steady_error


def test_the_lag_is_the_closed_form_in_every_run_and_after_a_resume():
    assert np.allclose(lags(Line, out="out"), 0.03 * 3, atol=1e-7)
    Path("out/runs/000002.run").unlink()
    assert np.allclose(lags(Line, out="out", threads=2), 0.03 * 3, atol=1e-7)


def test_jax_sees_what_advance_changes():
    import jax.numpy as jnp

    class Traced(dinosim.Objective):
        dim = 2

        def advance(self, time):
            self.centre = jnp.array([1 + 0.03 * time, 0.0])

        def value(self, agent, x):
            return jnp.sum((x - self.centre) ** 2) / 2

        def optimum(self, members):
            return self.centre

    keys = scenario({"name": "dgd", "step": 0.5}, objective={"name": Traced}, network={"agents": 2}, rounds=80)
    assert dinosim.run(keys).summary.steady_error[0] == pytest.approx(0.03)


def test_an_objective_that_comes_out_another_each_time_is_refused():
    class Unseeded(Line):
        def __init__(self, agents, seed):
            super().__init__(agents, seed)
            self.centre = np.random.default_rng().normal(size=2)

    with pytest.raises(ValueError, match="draw only from its `seed`"):
        lags(Unseeded)


def test_a_user_s_method_follows_a_drift_as_the_built_in_does():
    objective = {"name": "linear-regression", "samples": 8, "dim": 6, "drift": {"speed": 0.01, "every": 3}}
    results = dinosim.run(scenario("diging", tracking, objective=objective))
    np.testing.assert_allclose(results.states("tracking"), results.states("diging"), atol=1e-12)
    assert "steady error" in repr(results)


def test_why_names_the_motion():
    found = dinosim.why(scenario({"name": "dgd", "step": 0.25}, objective={"name": Line}, rounds=120), threads=2)
    assert found.algorithms[0]["causes"][0] == "objective.advance"


def test_online_regression_matches_tvopt():
    case = json.loads((ROOT / "tests/fixtures/tvopt/online.json").read_text())
    slopes, observed = np.array(case["slopes"]), np.array(case["observed"])

    class Online(dinosim.Objective):
        dim = 1

        def advance(self, time):  # The update at time t is iteration t, from 1.
            self.now = observed[max(time - 1, 0) // case["iterations"]]

        def value(self, agent, x):
            return (slopes[agent] * x[0] - self.now[agent]) ** 2 / 2

        def gradient(self, agent, x):
            return slopes[agent] * (slopes[agent] * x - self.now[agent])

    seen = []
    keys = {
        "rounds": len(observed) * case["iterations"],
        "init": np.array(case["start"])[:, None],
        "objective": {"name": Online},
        "network": {"topology": nx.Graph(case["edges"])},
        "algorithm": [{"name": name, "step": case["step"]} for name in ("dgd", EXAMPLE["restarted_extra"])],
        "record": {"every": case["iterations"]},
    }
    dinosim.run(keys, observe=lambda states, time: seen.append(states[:, 0]) if time else None)
    np.testing.assert_allclose(seen, case["dpgm"] + case["pg_extra"], atol=1e-10)


def test_the_gallery_s_example_follows_its_signal():
    summary = dinosim.run(EXAMPLE["SCENARIO"], set={"trials": 1}).summary
    assert (summary.steady_error < 0.5).all()
