"""What an agent is given beside its function: spectra, a common coin, and gradients of chosen samples."""

import itertools
from pathlib import Path

import dinosim
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from shared import scenario, tracking, warnings_of

RNG = np.random.default_rng(0)
DATA = [(RNG.normal(size=(5 + agent, 3)) * (1 + agent), RNG.normal(size=5 + agent)) for agent in range(4)]
RING = {"agents": 4, "topology": {"kind": "ring", "symmetric": True}}


def asked(question, stacked=False, **keys):
    """What each generator answers before its first round."""
    answers = []

    def method(me):
        answers.append(question(me))
        while True:
            me.estimate = me.start
            yield me.mix(me.start)

    own = {"rounds": 1, "objective": {"name": "linear-regression", "data": DATA, "ridge": 2}, "network": RING} | keys
    step = own.pop("step", 0.1)
    results = dinosim.run(scenario({"name": dinosim.algorithm(stacked=stacked)(method), "step": step}, **own))
    return answers, results


def test_eigenvalues_and_smoothness_are_numpy_s():
    answers, _ = asked(lambda me: (me.eigenvalues, me.smoothness, me.step(1)), step="(lambda_2 - lambda_n) / L_i")
    for (features, _), (eigenvalues, smoothness, step) in zip(DATA, answers, strict=True):
        np.testing.assert_allclose(eigenvalues, [1, 1 / 3, 1 / 3, -1 / 3])
        assert smoothness == pytest.approx(2 * np.linalg.norm(features, 2) ** 2 + 1, rel=1e-4)
        assert step == pytest.approx(2 / 3 / smoothness)


def test_eigenvalues_need_a_fixed_symmetric_w():
    with pytest.raises(dinosim.ScenarioError, match="eigenvalues"):
        asked(lambda me: me.eigenvalues, network={"agents": 4, "topology": {"kind": "random-matching"}})
    Path("contacts.txt").write_text("0 1 0 5\n1 2 5 10\n2 3 10 15\n3 0 15 20\n")
    with pytest.raises(dinosim.ScenarioError, match="eigenvalues"):
        asked(lambda me: me.eigenvalues, network={"topology": {"kind": "contacts", "path": "contacts.txt"}})


def test_a_stack_has_each_agent_s_own_step():
    stacked = dinosim.algorithm(stacked=True)(tracking.function)
    methods = [{"name": "diging"}, {"name": tracking}, {"name": stacked, "label": "stacked"}]
    results = dinosim.run(scenario(*(each | {"step": "0.2 / L_i"} for each in methods)))
    for label in ("tracking", "stacked"):
        np.testing.assert_allclose(results.states(label), results.states("diging"), atol=1e-12)


@pytest.mark.parametrize("stacked", [False, True])
def test_the_gradient_of_chosen_samples_is_their_sum_and_is_counted(stacked):
    x = np.array([0.5, -1.0, 2.0])

    def question(me):
        samples = [[0, 3, 3]] * len(me.id) if stacked else [0, 3, 3]
        return me.gradient(x + 0 * me.start, samples=samples)

    answers, results = asked(question, stacked)
    rows = [(features[[0, 3, 3]], targets[[0, 3, 3]]) for features, targets in DATA]
    np.testing.assert_allclose(answers[-1] if stacked else answers, [2 * a.T @ (a @ x - b) for a, b in rows])
    assert results.summary.gradients[0] == 3


@pytest.mark.parametrize(
    ("samples", "words"), [([99], "sample 99"), ([-1], "from 0"), ([True], "whole"), (0.5, "whole")]
)
def test_wrong_samples_are_refused(samples, words):
    with pytest.raises((ValueError, dinosim.ScenarioError), match=words):
        asked(lambda me: me.gradient(me.start, samples=samples))


def coin_flipping(me):
    x = me.start
    for t in itertools.count(1):
        me.estimate = x
        if me.shared_rng.random() < 0.3:
            x = yield me.mix(x)
        else:
            x = x - me.step(t) * me.gradient(x)
            yield


def test_the_coin_is_common_to_the_agents_and_differs_between_trials():
    draws, _ = asked(lambda me: (me.shared_rng.random(), me.rng.random()), trials=2)
    shared, own = zip(*draws, strict=True)
    assert len(set(shared[:4])) == 1
    assert len(set(shared)) == 2
    assert len(set(own)) == 8
    methods = [
        {"name": dinosim.algorithm(stacked=on)(coin_flipping), "label": str(on), "step": 0.03} for on in (False, True)
    ]
    results = dinosim.run(scenario(*methods))
    np.testing.assert_allclose(results.states("True"), results.states("False"), atol=1e-12)


def test_a_restart_loses_the_coin_and_is_warned_of():
    crash = {"kind": "crash", "agent": 1, "at": 5, "until": 9, "keep_state": False}
    _, warned = warnings_of(scenario(dinosim.algorithm(coin_flipping), network=RING | {"failures": [crash]}))
    assert "shared_rng" in warned


START = np.arange(12.0).reshape(4, 3)


@pytest.mark.parametrize(
    ("init", "expected"),
    [
        (START, START),
        (START.tolist(), START),
        (START[1], START[[1] * 4]),
        (pd.Series(START[1]), START[[1] * 4]),
        ({"kind": "file", "path": START[2]}, START[[2] * 4]),
        (pd.DataFrame(START), START),
        (pd.DataFrame(START).iloc[::-1], START),
        (pd.DataFrame(START, index=list("dcba"), columns=list("xyz")), START[::-1]),
    ],
)
def test_a_start_can_be_an_array_or_a_frame(init, expected):
    network = {"topology": nx.cycle_graph("abcd" if "a" in getattr(init, "axes", [[]])[0] else 4)}
    starts, _ = asked(lambda me: me.start, init=init, network=network)
    assert np.array_equal(starts, expected)


def test_a_start_of_the_wrong_shape_is_refused():
    with pytest.raises(dinosim.ScenarioError, match="transpose"):
        asked(lambda me: None, init=START.T)


def test_matrices_and_graphs_serve_a_sequence_and_a_matching():
    pairs = [nx.Graph([(0, 1), (2, 3)]), nx.Graph([(1, 2), (0, 3)])]
    weights = [
        np.eye(4) - share * nx.laplacian_matrix(graph, range(4)).toarray()
        for share, graph in zip((0.1, 0.4), pairs, strict=True)
    ]
    keys = {"objective": {"name": "average", "dim": 3}, "init": START, "rounds": 3}
    results = dinosim.run(
        scenario({"name": "dgd", "step": 0}, network={"topology": pairs, "weights": weights}, **keys), out="out"
    )
    np.testing.assert_allclose(results.states("dgd"), weights[0] @ weights[1] @ weights[0] @ START)
    assert dinosim.run("out/scenario.toml").metrics.equals(results.metrics)

    matching = {"topology": {"kind": "random-matching", "of": pairs[0]}}
    results, _ = warnings_of(scenario({"name": "dgd", "step": 0}, network=matching, **keys))
    np.testing.assert_allclose(results.states("dgd"), (START + START[[1, 0, 3, 2]]) / 2)


def test_a_method_s_own_first_estimate_is_not_taken_for_divergence():
    @dinosim.algorithm
    def far_out(me):
        x = me.start + 1000
        for t in itertools.count(1):
            me.estimate = x
            x = (yield me.mix(x)) - me.step(t) * me.gradient(x)

    keys = scenario({"name": far_out, "step": 0.01}, objective={"name": "average"}, network={"agents": 4})
    summary = dinosim.run(keys).summary
    assert summary.residual[0] > 100
    assert (summary.status[0], summary.explanation[0]) == ("completed", "")
    assert dinosim.why(keys).algorithms[0]["outcome"] == "too slow"


def test_a_fix_that_swaps_the_method_keeps_a_start_in_memory():
    keys = scenario("dgd", init=np.ones(6), rounds=400)
    fix = dinosim.why(keys).algorithms[0]["fix"]
    assert "sparse-tracking" in fix["set"][0]
    assert dinosim.run(keys, set=fix["set"]).summary.residual[0] == pytest.approx(fix["residual"])
