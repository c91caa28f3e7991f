"""A stacked method against its plain form, and an objective's stacked gradients."""

import itertools

import dinosim
import numpy as np
import pytest
from shared import scenario, tracking, warnings_of

LOSS = {"network.loss": {"kind": "bernoulli", "p": 0.2}}
DELAY = {"network.latency": {"kind": "exponential", "mean": 1}}
FAULTS = {
    "none": {},
    "loss": LOSS,
    "delay": LOSS | DELAY | {"network.noise": {"std": 1e-3}},
    "flaps": {"network.failures": [{"kind": "flap", "mean_up": 5, "mean_down": 2}], "network.detection": 1},
    "clocks": DELAY | {"timing": {"kind": "async", "period": {"kind": "exponential", "mean": 1}}},
    "barrier": LOSS | DELAY | {"timing.kind": "barrier", "network.resend": {"after": 1}},
    "crash": {"network.failures": [{"kind": "crash", "agent": 1, "at": 9, "until": 20, "keep_state": False}]},
    "participation": {"timing.participation": 0.7},
}


def sparse_push(me):
    x, w = me.start, 1.0
    for t in itertools.count(1):
        me.estimate = z = x / w
        noise = me.rng.normal(0, 0.01, z.shape) + 0.01 * me.rng.random(size=z.shape)
        x, w = yield me.push(x - me.step(t) * (me.gradient(z) + noise), w, reliable=True)


def surplus(me):
    x = me.start
    y = np.zeros_like(x)
    for t in itertools.count(1):
        me.estimate = x
        rx, cy = yield me.pull(x), me.push(y)
        x, y = rx + 0.05 * y - me.step(t) * me.saga(x), cy + x - rx - 0.05 * y


def three_rounds(me):
    """Its messages grow, fall silent, and then go by link."""
    x = me.start
    for t in itertools.count(1):
        me.estimate = x
        x = yield me.mix(me.prox(x - me.step(t) * me.svrg(x, 5), 0.01))
        x, y = yield me.mix(x, me.compress(x))
        yield
        if t > 5:
            x = yield me.push(x + 1e-3 * y, reliable=True)


def neighbours(me):
    def of_agent(x, heard):
        return (x + sum(heard.values())) / (1 + len(heard))

    x = me.start
    for _ in itertools.count(1):
        me.estimate = x = me.minimise(x, 5 * x, 5.0)
        if x.ndim == 1:
            x = of_agent(x, (yield me.exchange({other: x + other for other in me.out_neighbours})))
        else:
            dicts = [{other: own + other for other in out} for own, out in zip(x, me.out_neighbours, strict=True)]
            x = np.array(list(map(of_agent, x, (yield me.exchange(dicts)))))


def remembering(me):
    """What it has heard outlasts a round that goes by link."""
    x = me.start
    for t in itertools.count(1):
        me.estimate = x
        if t == 20:
            yield me.push(x, reliable=True)
        x = yield me.pull(x, remember=True)
        x = x - me.step(t) * me.gradient(x)


METHODS = [
    (tracking.function, {"batch": 2, "gradient_noise": {"std": 0.1}}),
    (sparse_push, {"compressor": {"kind": "rand-k", "keep": 2}}),
    (surplus, {"compressor": {"kind": "top-k", "keep": 3}}),
    (three_rounds, {"compressor": {"kind": "qsgd", "bits": 6}}),
    (neighbours, {}),
    (remembering, {}),
]


@pytest.mark.parametrize("faults", FAULTS)
@pytest.mark.parametrize(("function", "keys"), METHODS, ids=[each[0].__name__ for each in METHODS])
def test_a_stacked_method_has_the_plain_form_s_numbers(function, keys, faults):
    forms = [
        {"name": dinosim.algorithm(name=name, stacked=name == "stacked")(function), "step": 0.01} | keys
        for name in ("plain", "stacked")
    ]
    results, _ = warnings_of(scenario(*forms), set=FAULTS[faults] | {"objective.l1": 0.1})
    np.testing.assert_allclose(results.states("stacked"), results.states("plain"), rtol=1e-8, atol=1e-10)
    plain, stacked = (rows.drop(columns="label").to_numpy(float) for _, rows in results.metrics.groupby("label"))
    np.testing.assert_allclose(stacked, plain, rtol=1e-6, atol=1e-8)


def test_all_agents_share_a_stack_where_they_act_together():
    sizes = []

    @dinosim.algorithm(stacked=True)
    def counting(me):
        sizes.append(len(me.id))
        yield from tracking(me)

    for name, faults in FAULTS.items():
        warnings_of(scenario(counting), set=faults)
        assert sizes[-1] == (6 if name in ("none", "loss", "delay", "flaps") else 1)


@pytest.mark.parametrize("leak", ["mean", "norm"])
def test_rows_that_see_each_other_are_refused_with_the_likely_line(leak):
    @dinosim.algorithm(stacked=True)
    def leaky(me):
        x = me.start
        for t in itertools.count(1):
            me.estimate = x
            g = me.gradient(x)
            if leak == "mean":
                g = g.mean(0)
            g = g / np.linalg.norm(g) if leak == "norm" else g
            x = yield me.mix(x - me.step(t) * g)

    with pytest.raises(dinosim.ScenarioError, match=r"(?s)rows see each other.*g\.mean\(0\).*np\.linalg\.norm\(g\)"):
        dinosim.run(scenario(leaky))


def test_an_objective_that_does_not_repeat_is_not_taken_for_a_leak():
    class Noisy(Centres):
        def gradient(self, agent, x):
            return super().gradient(agent, x) + np.random.normal(size=3)

    with pytest.raises(dinosim.ScenarioError, match="other numbers each time"):
        warnings_of(scenario(dinosim.algorithm(stacked=True)(tracking.function), objective={"name": Noisy}))


def test_a_plain_method_keeps_the_attributes_that_identify_released_results():
    assert list(vars(tracking)) == ["function", "name", "assumes", "declared", "bound"]


def test_an_array_without_the_first_axis_is_refused():
    @dinosim.algorithm(stacked=True)
    def flat(me):
        while True:
            me.estimate = me.start
            yield me.mix(np.zeros(me.dim))

    with pytest.raises(ValueError, match="zeros_like"):
        dinosim.run(scenario(flat))


def test_a_stacked_method_is_swept_shared_among_processes_and_resumed():
    keys = scenario(dinosim.algorithm(stacked=True)(tracking.function), sweep={"algorithm.step": [0.01, 0.03]})
    first = dinosim.run(keys, out="out", threads=2).metrics
    assert first.equals(dinosim.run(keys, out="out").metrics)
    assert first.equals(dinosim.run(keys).metrics)


def test_a_long_plain_run_among_many_agents_is_told_of_stacks_once():
    keys = scenario(tracking, rounds=5000, trials=2, stop={"bits": 1}, network={"agents": 100})
    assert warnings_of(keys)[1].count("stacked=True") == 1


class Centres(dinosim.Objective):
    def __init__(self, agents, seed):
        self.dim = 3
        self.centres = np.random.default_rng(seed).normal(size=(agents, 3))

    def value(self, agent, x):
        return np.cosh(x - self.centres[agent]).sum()

    def gradient(self, agent, x):
        return np.sinh(x - self.centres[agent])


CALLS = []


class StackedCentres(Centres):
    def gradients(self, agents, x):
        CALLS.append(len(agents))
        return np.sinh(x - self.centres[agents])


@pytest.mark.parametrize("faults", FAULTS)
def test_stacked_gradients_change_no_method_s_numbers(faults):
    names = "sparse-surplus sparse-tracking push-diging dgd extra nids dsgd aug-dgm beer mudag centralised".split()
    keys = scenario(*names, dinosim.algorithm(stacked=True)(tracking.function), init="zeros", rounds=30)
    keys["algorithm"][9]["mu"] = 0.5
    single, stacked = (
        warnings_of(keys | {"objective": {"name": kind}}, set=FAULTS[faults])[0].metrics.drop(columns="label")
        for kind in (Centres, StackedCentres)
    )
    np.testing.assert_allclose(stacked.to_numpy(float), single.to_numpy(float), rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("name", ["diging", "dsgd", "nids", "sparse-tracking"])
def test_a_built_in_method_takes_a_round_s_gradients_in_one_call(name):
    CALLS.clear()
    warnings_of(scenario(name, objective={"name": StackedCentres}), set=LOSS)
    assert CALLS[-50:] == [6] * 50


def test_stacked_gradients_whose_rows_see_each_other_are_not_used():
    class Leaky(Centres):
        def gradients(self, agents, x):
            return np.sinh(x - self.centres[agents].mean(0))

    results, warned = warnings_of(scenario("diging", objective={"name": Leaky}))
    assert "is not used" in warned
    assert results.metrics.equals(dinosim.run(scenario("diging", objective={"name": Centres})).metrics)
