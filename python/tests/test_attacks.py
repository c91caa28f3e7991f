"""Attackers, from Python."""

import itertools
from pathlib import Path

import dinosim
import numpy as np
import pytest
from shared import scenario, tracking, warnings_of

pytestmark = pytest.mark.filterwarnings("ignore::dinosim.DinosimWarning")


def attacked(attack, *algorithms, network=None, **keys):
    failure = {"kind": "byzantine", "agents": [1, 4], "attack": attack, "strength": 0.7}
    own = {"agents": 8, "failures": [failure]} | (network or {})
    return scenario(*(algorithms or ["dgd"]), network=own, **keys)


def dissensus(view):
    values = dict(zip(view.honest_agents, view.honest, strict=True))
    pull = sum(weight * (values[agent] - view.target) for agent, weight in view.weights.items() if agent in values)
    theirs = sum(weight for agent, weight in view.weights.items() if agent not in values)
    return view.target - view.strength * pull / theirs


OWN = {
    "sign-flip": lambda view: -view.strength * view.own,
    "ipm": lambda view: -view.strength * view.honest.mean(axis=0),
    "alie": lambda view: view.honest.mean(axis=0) - view.strength * view.honest.std(axis=0),
    "dissensus": dissensus,
}


@pytest.mark.parametrize("name", OWN)
def test_an_attack_in_python_equals_the_built_in_one(name):
    masked = {"name": "sparse-surplus", "step": 0.03, "compressor": {"kind": "rand-k", "keep": 3}}
    network = {"loss": {"kind": "bernoulli", "p": 0.2}}
    built_in, own = (dinosim.run(attacked(each, "diging", masked, network=network)) for each in (name, OWN[name]))
    # Under a mask, the built-in deviation leaves out the entries that are yet to be sent.
    for label in ["diging"] + ["sparse-surplus"] * (name != "alie"):
        np.testing.assert_allclose(own.states(label), built_in.states(label), atol=1e-10)
    assert own.summary.attackers[0] == [1, 4]


@pytest.mark.parametrize("timing", [{}, {"kind": "async", "period": {"kind": "exponential", "mean": 1}}])
@pytest.mark.parametrize("kind", ["trimmed-mean", "nearest", "clip", "ios"])
def test_a_user_s_method_is_attacked_and_guarded_as_a_built_in_is(kind, timing):
    stacked = dinosim.algorithm(stacked=True)(tracking.function)
    rule = {"step": 0.02, "aggregate": {"kind": kind, "tolerate": 2}}
    methods = [{"name": "diging"}, {"name": tracking}, {"name": stacked, "label": "stacked"}]
    network = {"loss": {"kind": "bernoulli", "p": 0.1}}
    results = dinosim.run(attacked("alie", *(each | rule for each in methods), network=network, timing=timing))
    for label in ("tracking", "stacked"):
        np.testing.assert_allclose(results.states(label), results.states("diging"), atol=1e-9)


def test_an_attack_has_its_own_stream_and_memory_in_each_run(tmp_path):
    def wandering(view):
        view.memory["at"] = view.memory.get("at", 0) + view.rng.normal(size=len(view.own))
        return view.memory["at"]

    keys = attacked(wandering, {"name": "dgd", "step": 0.03}, {"name": "dgd", "step": 0.03, "label": "again"}, trials=2)
    results = dinosim.run(keys, out="out")
    assert np.array_equal(results.states("dgd"), results.states("again"))
    assert not np.array_equal(results.states("dgd"), results.states("dgd", trial=1))
    Path("out/runs/000001.run").unlink()
    assert dinosim.run(keys, out="out", threads=2).metrics.equals(results.metrics)
    assert dinosim.run("out/scenario.toml").metrics.equals(results.metrics)


def test_an_attack_can_be_swept_set_and_edited():
    sweep = {"network.failures.0.attack": ["ipm", OWN["ipm"], dissensus]}
    summary = dinosim.run(attacked("noise", sweep=sweep)).summary
    assert list(summary["network.failures.0.attack"]) == ["ipm", "<lambda>", "dissensus"]
    assert summary.residual[0] == pytest.approx(summary.residual[1])

    Path("lie.py").write_text("from helper import size\ndef attack(view):\n    return size\n")
    Path("helper.py").write_text("size = 1.0")
    failures = [{"kind": "byzantine", "agents": 1, "attack": "lie.py"}]
    keys = scenario({"name": "dgd", "step": 0.03, "set": {"network.failures": failures}})
    dinosim.run(keys, out="out")
    Path("helper.py").write_text("size = 2.0")
    with pytest.raises(dinosim.ScenarioError, match="another scenario"):
        dinosim.run(keys, out="out")


@pytest.mark.parametrize(
    ("attack", "error", "words"),
    [
        (lambda view: None, TypeError, "returns None"),
        (lambda view: view.honest, ValueError, r"must be \(6,\)"),
        (lambda view: 1 / 0, ZeroDivisionError, "division"),
        ("flip", dinosim.ScenarioError, "sign-flip"),
        ("absent.py", dinosim.ScenarioError, "absent.py cannot be read"),
    ],
)
def test_a_wrong_attack_is_named(attack, error, words):
    with pytest.raises(error, match=words):
        dinosim.run(attacked(attack))


def test_an_aggregate_needs_a_mean_to_replace():
    @dinosim.algorithm
    def pushing(me):
        x, w = me.start, 1.0
        for _ in itertools.count():
            me.estimate = x / w
            x, w = yield me.push(x, w)

    with pytest.raises(dinosim.ScenarioError, match="neither mixes nor pulls"):
        dinosim.run(scenario({"name": pushing, "aggregate": {"kind": "ios"}}))


def test_a_rule_withstands_nan_and_the_plain_mean_does_not():
    guarded = {"name": "dgd", "label": "guarded", "step": 0.03, "aggregate": {"kind": "trimmed-mean", "tolerate": 2}}
    results, _ = warnings_of(attacked(lambda view: np.nan, "dgd", guarded))
    assert list(results.summary.status) == ["diverged", "completed"]
    assert results.summary.residual[1] < 0.5
