"""Numbers that are not what they seem."""

import dinosim
import numpy as np
import pytest
from scipy.optimize import linprog
from shared import scenario, tracking, warnings_of
from sklearn.datasets import load_breast_cancer


class Bowl(dinosim.Objective):
    dim = 3

    def __init__(self, agents, seed, factor=2.0, dtype="float64"):
        self.factor, self.dtype = factor, dtype

    def value(self, agent, x):
        return np.sum((x - agent) ** 2)

    def gradient(self, agent, x):
        return (self.factor * (x - agent)).astype(self.dtype)


@pytest.mark.parametrize("call", [dinosim.run, dinosim.check, dinosim.why])
def test_a_wrong_gradient_gets_one_warning(call):
    keys = scenario("diging", "extra", objective={"name": Bowl}, rounds=600, trials=2)
    assert not warnings_of(keys, call)[1]
    found, warned = warnings_of(keys, call, set={"objective.factor": 1.0})
    assert warned.count("does not match its value") == 1 and "nothing to explain" not in str(found)


def test_the_check_of_the_gradient_moves_no_random_stream():
    draws = []

    class Noisy(Bowl):
        has_optimum = False

        def __init__(self, agents, seed):
            self.rng = np.random.default_rng(1)

        def gradient(self, agent, x):
            draws.append((self.rng.random(), np.random.random()))
            return 2 * (x - agent) + sum(draws[-1])

    np.random.seed(2)
    assert "from call to call" in warnings_of(scenario("dgd", objective=Noisy, rounds=1))[1]
    assert draws.count(draws[0]) == 2


def test_32_bits_get_a_warning_in_an_objective_and_in_a_method():
    @dinosim.algorithm
    def single(me):
        x = me.start
        while True:
            me.estimate = x
            x = yield me.mix(x.astype(np.float32))

    assert "computes in 32 bits" in warnings_of(scenario("dgd", objective={"name": Bowl, "dtype": "float32"}))[1]
    assert "arrays of 32 bits" in warnings_of(scenario(single))[1]


def test_a_local_solve_that_is_cut_short_gets_a_warning():
    @dinosim.algorithm
    def solving(me, steps=3):
        me.minimise(me.start, np.zeros(me.dim), 100.0)
        while True:
            me.estimate = me.minimise(me.start, me.rng.random(me.dim), 1.0, steps)
            yield

    for name, key in [(solving, "steps"), ("admm", "solver_steps")]:
        assert "ran out of steps" in warnings_of(scenario({"name": name, key: 3}, rounds=5))[1]
        assert not warnings_of(scenario({"name": name, key: 1000}, rounds=5))[1]


def test_an_estimate_that_never_changes_gets_a_warning():
    @dinosim.algorithm
    def forgetful(me):
        x = me.estimate = me.start
        while True:
            x = yield me.mix(x)

    crash = {"network.failures": [{"kind": "crash", "agent": 1, "at": 9, "until": 14, "keep_state": False}]}
    assert "never changes" in warnings_of(scenario(forgetful), set=crash)[1]
    assert not warnings_of(scenario(tracking), set=crash)[1]


@pytest.mark.parametrize("keys", [{"mu": 1}, {"mu": 1, "bias": True, "penalize_bias": False}, {"mu": 0, "l1": 1}])
def test_the_stated_accuracy_of_the_hinge_s_minimum_is_a_bound_on_unscaled_data(keys):
    rows, labels = load_breast_cancer(return_X_y=True)
    objective = {"name": "logistic-regression", "loss": "hinge", "data": (rows, labels)} | keys
    found = dinosim.run(scenario("dgd", objective=objective, rounds=1)).summary.optimum[0]
    x = np.array(found["x"])
    z = (2 * labels - 1)[:, None] * (np.c_[rows, np.ones(len(rows))] if "bias" in keys else rows)
    if "l1" in keys:
        lowest = linprog(np.ones(60 + len(z)), -np.c_[z, -z, np.eye(len(z))], -np.ones(len(z))).fun
        assert np.maximum(0, 1 - z @ x).sum() + np.abs(x).sum() - lowest <= 6 * found["gap_floor"] < np.inf
        return
    # x is the minimiser if multipliers in [0, 1] on the margin cancel the rest of the gradient.
    on_margin = np.abs(z @ x - 1) < 1e-9
    rest = np.r_[x[:30], np.zeros(len(x) - 30)] - z[(z @ x < 1) & ~on_margin].sum(0)
    multipliers = np.linalg.lstsq(z[on_margin].T, rest)[0]
    np.testing.assert_allclose(z[on_margin].T @ multipliers, rest, atol=1e-7)
    assert 0 < multipliers.min() and multipliers.max() < 1 and found["gap_floor"] < 1e-9 and found["accuracy"] < 1e-7
