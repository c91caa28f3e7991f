"""Generators against the built-in methods, in lock-step and under faults."""

import itertools

import dinosim
import networkx as nx
import numpy as np
import pytest
from shared import scenario, tracking


@dinosim.algorithm
def push_sum(me, reliable=False):
    z = x = me.start
    w = 1.0
    for t in itertools.count(1):
        me.estimate = z
        x, w = yield me.push(x, w, reliable=reliable)
        z = x / w if np.all(w > 0) else z  # undoing a link's running sums can take the weight below zero
        x = x - me.step(t) * me.gradient(z)


@dinosim.algorithm
def surplus(me, epsilon=0.05, window=1):
    x, y = me.start, np.zeros(me.dim)
    for w in itertools.count(1):
        y0, g0 = y, me.gradient(x)
        for _ in range(window):
            me.estimate = x
            rx, cy = yield me.pull(x), me.push(y)
            x, y = rx, cy + x - rx
        x, y = x + epsilon * y0 - me.step(w) * g0, y - epsilon * y0


@dinosim.algorithm
def two_rounds(me):
    x = me.estimate = me.start
    g = y = me.gradient(x)
    for t in itertools.count(1):
        x = me.estimate = (yield me.pull(x)) - me.step(t) * y
        g, old = me.gradient(x), g
        y = yield me.push(y + g - old)


@dinosim.algorithm
def saga_tracking(me):
    x = me.start
    g = y = me.saga(x)
    for t in itertools.count(1):
        me.estimate = x
        wx, wy = yield me.mix(x, y)
        x = wx - me.step(t) * y
        g, old = me.saga(x), g
        y = wy + g - old


@dinosim.algorithm
def proximal(me):
    x, c = me.start, 0
    for t in itertools.count(1):
        me.estimate = x
        wx = yield me.mix(x)
        x, c = me.prox(wx + c - me.step(t) * me.gradient(x), me.step(t)), c + (wx - x) / 2


FAULTS = {
    "none": {},
    "loss": {"network.loss": {"kind": "bernoulli", "p": 0.2}, "network.latency": 1.5},
    "all": {
        "network.loss": {"kind": "bernoulli", "p": 0.1},
        "network.latency": {"kind": "exponential", "mean": 1},
        "network.detection": 1,
        "network.failures": [
            {"kind": "flap", "mean_up": 8, "mean_down": 1},
            {"kind": "crash", "agent": 1, "at": 9, "until": 14, "keep_state": False},
            {"kind": "crash", "agent": 2, "at": 30},
        ],
        "timing": {"kind": "async", "period": {"kind": "exponential", "mean": 1}, "compute": 0.1},
    },
}
MASK = {"compressor": {"kind": "rand-k", "keep": 2}}


@pytest.mark.parametrize("faults", FAULTS)
@pytest.mark.parametrize(
    ("own", "built_in", "keys"),
    [
        (tracking, "diging", {"batch": 3}),
        (tracking, "diging", {"compressor": {"kind": "float32"}}),
        (push_sum, "gradient-push", {}),
        (push_sum, "q-grad-push", {"compressor": {"kind": "qsgd", "bits": 6}}),
        (push_sum.with_values({"reliable": True}), "robust-push-sum", {"forget_after": 4}),
        (surplus, "sparse-surplus", MASK),
        (surplus, "sparse-surplus", {"window": 3, "epsilon": 0.1, "compressor": {"kind": "top-k", "keep": 3}}),
        (two_rounds, "ab", {}),
        (saga_tracking, "gt-saga", {}),
        (proximal, "pg-extra", {}),
    ],
)
def test_a_generator_equals_the_built_in(own, built_in, keys, faults):
    both = scenario(*({"name": name, "step": 0.02} | keys for name in (own, built_in)))
    results = dinosim.run(both, set=FAULTS[faults] | {"objective.l1": 1.0})
    np.testing.assert_allclose(results.states(own.name), results.states(built_in), rtol=0, atol=1e-10)
    mine, theirs = results.summary.to_dict("records")
    assert (mine["bits"], mine["events"], mine["messages"]) == (theirs["bits"], theirs["events"], theirs["messages"])
    assert mine["ledger"]["imbalance"] < 1e-10 * max(1, mine["mass_lost"])
    if faults != "all":
        assert mine["mass_lost"] == pytest.approx(theirs["mass_lost"], abs=1e-10)


def test_push_sum_under_a_mask_gets_a_weight_for_each_coordinate_and_finds_the_average():
    keys = scenario({"name": push_sum, "step": 0} | MASK, rounds=900, init="objective")
    assert dinosim.run(keys | {"objective": {"name": "average", "dim": 6}}).summary.residual[0] < 1e-12


def test_a_method_that_compresses_for_itself_is_charged_the_compressor_s_bits_once():
    @dinosim.algorithm
    def choco(me, gamma=0.1):
        x, public, mixed = me.start, 0, 0
        for t in itertools.count(1):
            me.estimate = x
            x = x - me.step(t) * me.gradient(x)
            q = me.compress(x - public)
            public, mixed = public + q, mixed + (yield me.mix(q))
            x = x + gamma * (mixed - public)

    top = {"step": 0.03, "compressor": {"kind": "top-k", "keep": 2}}
    results = dinosim.run(scenario({"name": choco} | top, {"name": "choco-sgd"} | top))
    np.testing.assert_allclose(results.states("choco"), results.states("choco-sgd"), atol=1e-10)
    assert results.summary.bits.nunique() == 1


def test_local_solves_and_a_message_for_each_neighbour_give_admm():
    @dinosim.algorithm
    def relaxed(me):
        x = me.start
        z = dict.fromkeys(me.neighbours, np.zeros(me.dim))
        while True:
            me.estimate = x
            x = me.minimise(x, sum(z.values()), len(z))
            heard = yield me.exchange({j: 2 * x - z[j] for j in z})
            z |= {j: (z[j] + q) / 2 for j, q in heard.items()}

    results = dinosim.run(scenario({"name": relaxed}, {"name": "admm"}), set=FAULTS["loss"])
    np.testing.assert_allclose(results.states("relaxed"), results.states("admm"), atol=1e-10)


def test_relayed_sums_and_counts_give_the_exact_average_on_a_tree():
    @dinosim.algorithm
    def relay(me):
        sums, counts = {}, {}
        while True:
            me.estimate = (me.start + sum(sums.values())) / (1 + sum(counts.values()))
            onward = {j: me.start + sum(v for k, v in sums.items() if k != j) for j in me.out_neighbours}
            numbers = {j: 1 + sum(v for k, v in counts.items() if k != j) for j in me.out_neighbours}
            sums, counts = yield me.exchange(onward, numbers)

    tree = {"objective": {"name": "average", "dim": 3}, "network": {"topology": nx.balanced_tree(2, 3)}}
    residuals = dinosim.run(tree | {"rounds": 6, "algorithm": [relay]}).metrics.residual
    assert residuals.iloc[6] < 1e-14 < residuals.iloc[5]


def test_a_vector_for_each_neighbour_is_compressed_beside_a_number_too():
    @dinosim.algorithm
    def counted(me):
        me.estimate = me.start
        while True:
            vectors, numbers = yield me.exchange(*(dict.fromkeys(me.neighbours, each) for each in (np.ones(6), 7.0)))
            assert all(np.count_nonzero(vector) == 2 for vector in vectors.values())
            assert set(numbers.values()) == {7}

    row = dinosim.run(scenario({"name": counted} | MASK)).metrics.iloc[-1]
    assert row.bits == row.messages_sent * (2 * 64 + 64)


def test_accelerated_gossip_beats_plain_gossip_on_a_ring():
    @dinosim.algorithm
    def fast(me):
        me.estimate = me.start
        while True:
            me.estimate = yield from dinosim.accelerated_gossip(me, me.estimate, 60)

    ring = {"objective": {"name": "average"}, "network": {"topology": nx.cycle_graph(20)}, "init": "objective"}
    mine, plain = dinosim.run(scenario({"name": fast}, {"name": "dgd", "step": 0}) | ring).summary.residual
    assert mine < 1e-3 * plain


def test_an_array_belongs_to_whoever_holds_it():
    @dinosim.algorithm
    def vandal(me):
        me.estimate = me.start
        while True:
            sent = np.full((2, 2), float(me.id))
            request = me.exchange(sent)
            sent[:] = np.nan
            me.start[:] = np.nan
            for sender, array in (yield request).items():
                assert array.shape == (2, 2) and (array == sender).all()
                array[:] = np.nan

    assert dinosim.run(scenario({"name": vandal}), set={"network.latency": 2.5}).summary.residual[0] == 1


def test_each_agent_and_trial_has_its_own_random_stream_and_the_same_one_each_time():
    @dinosim.algorithm
    def drawing(me):
        me.estimate = me.rng.random(me.dim)
        while True:
            yield

    first, second = (dinosim.run(scenario({"name": drawing}, trials=2)) for _ in range(2))
    assert len(np.unique([first.states("drawing", trial) for trial in range(2)])) == 2 * 6 * 6
    assert first.metrics.equals(second.metrics)


@pytest.mark.parametrize("faults", ["loss", "all"])
@pytest.mark.parametrize("keys", [{}, {"reliable": True}])
def test_channels_keep_variables_apart_as_separate_yields_do(faults, keys):
    @dinosim.algorithm
    def looped(me):
        values = [me.start, me.start + 1000]
        while True:
            for k in range(2):
                me.estimate = values[0]
                values[k] = yield me.push(values[k], channel=np.int64(k) if me.id else k, **keys)

    @dinosim.algorithm
    def spelt(me):
        low, high = me.start, me.start + 1000
        while True:
            me.estimate = low
            low = me.estimate = yield me.push(low, channel="low", **keys)
            high = yield me.push(high, channel="high", **keys)

    results = dinosim.run(scenario(looped, spelt), set=FAULTS[faults])
    np.testing.assert_array_equal(results.states("looped"), results.states("spelt"))
    assert abs(results.states("looped")).max() < 10 and results.summary.ledger[0]["imbalance"] < 1e-8


@pytest.mark.parametrize("contractive", [True, False])
def test_a_method_can_have_qsgd_unbiased_or_as_a_contraction(contractive):
    @dinosim.algorithm
    def by_hand(me):
        x, public, mixed = me.start, 0, 0
        while True:
            me.estimate = x
            q = me.compress(x - public, contractive=contractive)
            public, mixed = public + q, mixed + (yield me.mix(q))
            x = x + mixed - public

    @dinosim.algorithm
    def by_verb(me):
        me.estimate = me.start
        while True:
            me.estimate = yield me.mix(me.estimate, differences=True, contractive=contractive)

    entries = [{"name": by_hand}, {"name": by_verb}, {"name": "choco-sgd", "step": 0, "gamma": 1}]
    qsgd = {"algorithm.compressor": {"kind": "qsgd", "bits": 4}}
    results = dinosim.run(scenario(*entries, rounds=6), set=qsgd)
    np.testing.assert_allclose(results.states("by-hand"), results.states("by-verb"), atol=1e-12)
    assert np.allclose(results.states("by-verb"), results.states("choco-sgd"), atol=1e-12) == contractive
