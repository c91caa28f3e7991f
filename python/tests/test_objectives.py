"""Objectives as classes."""

import importlib
import runpy
import subprocess
import sys
from pathlib import Path

import dinosim
import numpy as np
import pytest
from shared import scenario

RNG = np.random.default_rng(1)
FEATURES = RNG.normal(size=(6, 5, 4))
TARGETS = RNG.normal(size=(6, 5))


class Lasso(dinosim.Objective):
    def __init__(self, agents, seed, features, targets, l1=0.0):
        self.a, self.b, self.l1, self.dim = features, targets, l1 / agents, features.shape[2]

    def value(self, agent, x):
        return np.sum((self.a[agent] @ x - self.b[agent]) ** 2)

    def gradient(self, agent, x):
        return 2 * self.a[agent].T @ (self.a[agent] @ x - self.b[agent])

    def samples(self, agent):
        return len(self.b[agent])

    def sample_gradient(self, agent, sample, x):
        return 2 * self.a[agent, sample] * (self.a[agent, sample] @ x - self.b[agent, sample])

    def prox(self, x, step):
        return x - np.clip(x, -step * self.l1, step * self.l1)

    def penalty(self, x):
        return self.l1 * np.abs(x).sum()

    def penalty_subgradient(self, x):
        return self.l1 * np.sign(x)

    def metrics(self, x):
        return {"length": np.linalg.norm(x)}


def own(kind=Lasso):
    return {"name": kind, "features": FEATURES, "targets": TARGETS, "l1": 5}


def test_a_class_equals_the_built_in_objective():
    linked = {"name": "linear-regression", "data": list(zip(FEATURES, TARGETS, strict=True)), "l1": 5}
    methods = [{"name": name, "step": 0.005} for name in ("pg-extra", "gt-saga")]
    mine, theirs = (dinosim.run(scenario(*methods, objective=keys)) for keys in (own(), linked))
    columns = ["residual", "objective_gap", "gradient_norm", "gradients", "epochs"]
    np.testing.assert_allclose(mine.metrics[columns], theirs.metrics[columns], atol=1e-10)
    assert mine.summary.length[0] == pytest.approx(np.linalg.norm(mine.states("pg-extra"), axis=1).mean())


@pytest.mark.parametrize(
    ("members", "kind", "words"),
    [
        ({"gradient": lambda self, agent, x: x[:2]}, ValueError, "`gradient` returns has the shape"),
        ({"gradient": lambda self, agent, x: 1 / 0}, ZeroDivisionError, "division"),
        ({"value": lambda self, agent, x: x}, ValueError, "one number"),
        ({"gradient": dinosim.Objective.gradient}, dinosim.ScenarioError, "has no `gradient`"),
        ({"__init__": lambda self, agents, seed, **keys: None}, dinosim.ScenarioError, "self.dim"),
        ({"__init__": lambda self, agents, seed, features, targets: None}, dinosim.ScenarioError, "unknown key `l1`"),
    ],
)
def test_a_faulty_class_is_told_so(members, kind, words):
    with pytest.raises(kind, match=words):
        dinosim.run(scenario("nids", objective=own(type("Faulty", (Lasso,), members))))


def test_a_new_plugin_checks_and_runs_and_a_wrong_gradient_is_caught():
    def command(*words):
        return subprocess.run([sys.executable, "-m", "dinosim", *words], capture_output=True, text=True)

    command("plugin", "new", "mine", "--lang", "python")
    assert command("plugin", "check", "mine/mine.py").returncode == 0
    assert dinosim.run("mine/scenario.toml").summary.residual[0] < 1e-8
    source = Path("mine/mine.py")
    source.write_text(source.read_text().replace("return slope", "return 1.01 * slope"))
    ended = command("plugin", "check", "mine/mine.py")
    assert ended.returncode == 2 and "finite differences" in ended.stderr


@pytest.mark.parametrize("library", ["jax", "torch"])
def test_the_value_alone_is_enough(library):
    module = importlib.import_module(library)

    class Derived(Lasso):
        gradient = dinosim.Objective.gradient

        def value(self, agent, x):
            convert = module.tensor if library == "torch" else module.numpy.asarray
            return ((convert(self.a[agent]) @ x - convert(self.b[agent])) ** 2).sum()

    derived, written = (dinosim.run(scenario("nids", objective=own(kind))).states("nids") for kind in (Derived, Lasso))
    np.testing.assert_allclose(derived, written, atol=1e-12)


def test_the_neural_network_learns_and_is_judged_without_an_optimum():
    results = runpy.run_path(str(Path(__file__).parents[2] / "examples/jax_objective.py"))["train"]()
    assert results.metrics.residual.isna().all() and "gradient norm" in repr(results)
    assert (results.summary.accuracy > 0.9).all()
    assert (results.summary.gradient_norm < 0.05 * results.metrics.gradient_norm[0]).all()
