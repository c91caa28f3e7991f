"""Columns of a user's own, formulas, and matplotlib's axes."""

from pathlib import Path

import dinosim
import numpy as np
import pytest
from matplotlib.figure import Figure
from shared import scenario


def spread(states, time):
    return {"spread": np.sqrt(states.var(axis=0).sum()), "late": time if time > 10 else None}


def test_observe_adds_columns_to_every_row_and_file():
    results = dinosim.run(scenario("dgd", "centralised", trials=2), out="out", observe=spread)
    metrics = results.metrics
    np.testing.assert_allclose(metrics.spread, metrics.disagreement, atol=1e-12)
    assert metrics.late.equals(metrics.time.where(metrics.time > 10).rename("late"))
    assert "spread" in repr(results)
    assert Path("out/spread-round.svg").exists()
    Path("out/runs/000001.run").unlink()
    again = dinosim.run(scenario("dgd", "centralised", trials=2), out="out", observe=spread, threads=2)
    assert again.metrics.equals(metrics)
    with pytest.raises(dinosim.ScenarioError, match="another scenario"):
        dinosim.run(scenario("dgd", "centralised", trials=2), out="out", observe=lambda states, time: {"spread": 0})


def test_observe_changes_no_result_and_can_tell_the_attackers():
    def meddle(states, time, honest):
        states[:] = 0
        return {"first_attacker": np.argmin(honest)}

    keys = scenario("dgd", network={"agents": 5, "failures": [{"kind": "byzantine", "agents": [3], "attack": "ipm"}]})
    results = dinosim.run(keys, observe=meddle)
    assert results.summary.first_attacker[0] == 3
    assert np.array_equal(results.states("dgd"), dinosim.run(keys).states("dgd"))


@pytest.mark.parametrize(
    ("observe", "words"),
    [
        (lambda states, time: {"residual": 1}, "taken"),
        (lambda states, time: {"gradients": 1}, "taken"),
        (lambda states, time: {"row": states[0]}, "one number"),
        (lambda states, time: 1.0, "must return a dict"),
        (lambda states, time: {f"at {time}": 1}, "is new"),
    ],
)
def test_a_wrong_answer_of_observe_is_named(observe, words):
    with pytest.raises((dinosim.ScenarioError, TypeError, ValueError), match=words):
        dinosim.run(scenario("dgd"), observe=observe)


def test_tune_can_aim_at_an_observed_column():
    keys = scenario("diging", rounds=300, observe=lambda states, time: {"spread": states.std(axis=0).max()})
    assert "reaches the goal" in str(dinosim.tune(keys, metric="spread", target=1e-4))


def test_a_formula_is_drawn_on_matplotlib_s_axes():
    results = dinosim.run(scenario("dgd", "diging"))
    ax = Figure().subplots()
    assert results.plot("residual^2", "250 * round + gradients", ax=ax) is ax
    for line, (label, rows) in zip(ax.lines, results.metrics.groupby("label"), strict=True):
        assert line.get_label() == label
        np.testing.assert_allclose(line.get_xdata(), 250 * rows["round"] + rows.gradients)
        np.testing.assert_allclose(line.get_ydata(), rows.residual**2)
    assert (ax.get_yscale(), ax.get_xlabel()) == ("log", "250 * round + gradients")
    assert "250 * round + gradients" in results.plot(x="250 * round + gradients").svg
    vectors = results.plot("bits / (64 * dim * links)", ax=Figure().subplots())
    assert [line.get_ydata()[-1] for line in vectors.lines] == [60, 120]
    with pytest.raises(dinosim.ScenarioError, match="did you mean `round`"):
        results.plot(x="2 * rounds")


def test_against_a_swept_key_a_cost_counts_only_at_the_target():
    network = {"topology": {"kind": "ring", "symmetric": True}}
    keys = scenario({"name": "dgd", "step": 0}, objective={"name": "average"}, init="objective", network=network)
    results = dinosim.run(keys | {"rounds": 300, "stop": {"residual": 1e-3}, "sweep": {"network.agents": [4, 8, 64]}})
    (line,) = results.plot("round", "network.agents", ax=Figure().subplots()).lines
    assert list(line.get_xdata()) == [4, 8, 64]
    np.testing.assert_array_equal(line.get_ydata(), [*results.summary["round"][:2], np.nan])
    assert "miss the target" in line.get_label()
