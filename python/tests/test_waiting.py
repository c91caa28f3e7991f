"""Barriers, resending and an algorithm's `set`, on a user's method."""

import dinosim
import networkx as nx
import numpy as np
import pytest
from shared import scenario, tracking, warnings_of

WAITING = {"timing.kind": "barrier", "network.resend": {"after": 1}, "rounds": 9000, "stop.rounds": 60}
FAULTS = {"network.loss": {"kind": "bernoulli", "p": 0.4}, "network.latency": {"kind": "exponential", "mean": 2}}


@pytest.mark.parametrize("threads", [1, 2])
def test_a_generator_behind_a_barrier_has_the_states_of_faultless_lock_step(threads):
    waiting = {"name": tracking, "label": "waiting", "step": 0.03, "set": WAITING}
    faultless = {"name": "diging", "step": 0.03, "set": {"network.loss": None, "network.latency": 0}}
    results = dinosim.run(scenario(waiting, faultless, trials=2), set=FAULTS, threads=threads)
    for trial in range(2):
        np.testing.assert_allclose(results.states("waiting", trial), results.states("diging", trial), atol=1e-12)
    assert results.summary.messages_resent[0] > 0 == results.summary.messages_resent[2]


def test_a_generator_is_charged_for_its_gradients():
    timing = {"kind": "barrier", "gradient_time": 0.25}
    results = dinosim.run(scenario(tracking, "diging", timing=timing, rounds=999, stop={"rounds": 10}))
    # Ten periods, each after a gradient of eight samples.
    assert list(results.summary.time) == [10 + 10 * 8 * 0.25] * 2


def test_a_set_takes_a_graph_and_is_stored():
    own = {"name": "diging", "step": 0.03, "set": {"network.topology": nx.cycle_graph(6)}}
    expected = dinosim.run(scenario("diging"), set={"network.topology": {"kind": "ring", "symmetric": True}})
    np.testing.assert_array_equal(dinosim.run(scenario(own), out="out").states("diging"), expected.states("diging"))
    np.testing.assert_array_equal(dinosim.run("out/scenario.toml").states("diging"), expected.states("diging"))


def test_a_method_s_own_key_called_set_wins():
    @dinosim.algorithm
    def constant(me, set=0.0):
        while True:
            me.estimate = np.full(me.dim, set)
            yield

    results, _ = warnings_of(scenario({"name": constant, "step": 1, "set": 3.0}))
    assert (results.states("constant") == 3).all()
