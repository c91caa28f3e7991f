"""What reaches the user's code, and that code is never taken for other code."""

import gc
import itertools
import os
import runpy
import shutil
import subprocess
import sys
import weakref
from pathlib import Path

import dinosim
import numpy as np
import pytest
import torch
from jax.example_libraries import optimizers
from shared import scenario

RELEASED = Path(__file__).parents[2] / "tests/fixtures/python-1"
SEEN = []


def command(*words):
    return subprocess.run([sys.executable, "-m", "dinosim", *words], capture_output=True, text=True)


@dinosim.algorithm
def noting(me, given="nothing", weights=None):
    SEEN.append(given if weights is None else weights)
    while True:
        me.estimate = me.rng.random(me.dim)
        yield


class Noting(dinosim.Objective):
    dim = 2

    def __init__(self, agents, seed, given="nothing", data=None):
        SEEN.append(given if data is None else data)

    def value(self, agent, x):
        return x @ x

    def gradient(self, agent, x):
        return 2 * x


VALUES = [3.0, 3, [3.0, 1.0], [3.0] * 100, (0.9, 1.0), {"A": 1.0, "b": [2]}, {1: 2}, np.inf, 2**70, None, 1j, range(3)]
VALUES += [np.array([[3.0]]), np.array(3.0), torch.ones(2), np.tanh]


@pytest.mark.parametrize("value", VALUES, ids=repr)
@pytest.mark.parametrize("key", ["algorithm.given", "algorithm.weights", "objective.given", "objective.data"])
def test_a_key_s_value_arrives_as_it_was_given(key, value):
    table, name = key.split(".")
    own = {"name": noting if table == "algorithm" else Noting}
    base = scenario("dgd", rounds=1)
    calls = [(own | {name: value}, {}), (own, {key: value}), (own, {f"sweep.{key}": [value]})]
    for keys, changes in calls:
        SEEN.clear()
        results = dinosim.run(base | {table: keys}, set=changes)
        assert repr(SEEN[0]) == repr("nothing" if value is None and name != "given" else value)
    assert len(results.states(results.summary.label[0], where={key: value})) == 6


def test_a_number_takes_the_type_of_its_default_also_from_a_file():
    Path("mine.py").write_text(
        "import dinosim\n@dinosim.algorithm\ndef mine(me, count=1, rate=0.5, other=None):\n"
        "    assert repr((count, rate, other)) == '(1000, 2.0, [3.0, 1])'\n"
        "    me.estimate = me.start\n    while True:\n        yield\n"
    )
    method = "{ name = 'mine', plugin = 'mine.py', count = 1e3, rate = 2, other = [3.0, 1] }"
    Path("s.toml").write_text(f"rounds = 1\nobjective.name = 'average'\nnetwork.agents = 2\nalgorithm = [{method}]")
    assert dinosim.run("s.toml").summary.status[0] == "completed"
    with pytest.raises(AssertionError):
        dinosim.run("s.toml", set={"algorithm.other": (3.0, 1)})


def test_each_agent_and_trial_has_its_own_copy_of_what_is_mutable():
    @dinosim.algorithm
    def counting(me, count=np.zeros(6)):  # noqa: B008
        while True:
            me.estimate = count
            yield
            count += 1

    class Shifted(Noting):
        def __init__(self, agents, seed, centre):
            centre += 1
            self.optimum = lambda members: centre

    assert (dinosim.run(scenario({"name": counting}, rounds=5)).states("counting") == 5).all()
    keys = scenario("dgd", trials=3, objective={"name": Shifted, "centre": np.zeros(2)})
    assert [each["x"] for each in dinosim.run(keys).summary.optimum] == [[1, 1]] * 3


@dinosim.algorithm
def scheduled(me, schedule):
    x = me.start
    for t in itertools.count(1):
        me.estimate = x
        x = (yield me.mix(x)) - float(schedule(t)) * me.gradient(x)


class Opaque:
    """Two of these look the same from outside."""

    def __init__(self, rate):
        self.rate, self.__wrapped__ = rate, None

    def __call__(self, t):
        return self.rate


def residuals(schedules, **options):
    entries = [{"name": scheduled, "label": str(place), "schedule": each} for place, each in enumerate(schedules)]
    return list(dinosim.run(scenario(*entries), **options).summary.residual)


@pytest.mark.parametrize("make", [optimizers.constant, Opaque])
def test_two_objects_are_two_objects_in_one_study_and_in_one_folder(make):
    slow, fast = make(0.001), make(0.03)
    alone = residuals([slow]) + residuals([fast])
    assert residuals([slow, fast]) == residuals([slow, fast], threads=2) == alone and alone[0] > 2 * alone[1]
    swept = dinosim.run(scenario({"name": scheduled}), set={"sweep.algorithm.schedule": [slow, fast]}, out="swept")
    assert list(swept.summary.residual) == list(dinosim.run("swept/scenario.toml").summary.residual) == alone
    residuals([slow], out="out")
    with pytest.raises(dinosim.ScenarioError, match="another scenario"):
        residuals([fast], out="out")
    assert list(dinosim.run("out/scenario.toml").summary.residual) == alone[:1]
    assert (
        residuals([fast], out="out", force=True) == list(dinosim.run("out/scenario.toml").summary.residual) == alone[1:]
    )


READER = """
import dinosim, polars, torch
SCALE = torch.ones(2, dtype=torch.float64)
class Centre(dinosim.Objective):
    dim = 2
    def __init__(self, agents, seed):
        self.centre = torch.tensor(polars.scan_csv("centre.csv").collect()["c"].to_list(), dtype=torch.float64)
    def value(self, agent, x):
        return torch.sum(SCALE * (x - self.centre) ** 2)
"""
STUDY = """rounds = 9
trials = 2
objective.plugin = 'fit.py'
network.agents = 2
algorithm = [{ name = 'dgd', step = 0.1 }]"""


def test_a_plugin_with_a_tensor_resumes_and_merges_unless_a_file_that_it_reads_has_changed():
    for name, text in [("fit.py", READER), ("s.toml", STUDY), ("centre.csv", "c\n1\n2\n")]:
        Path(name).write_text(text)
    dinosim.run("s.toml", out="why", threads=1)
    assert command("run", "s.toml", "--out", "part0", "--shard", "0/2").returncode == 0
    assert command("run", "s.toml", "--out", "part1", "--shard", "1/2").returncode == 0
    merged = command("merge", "part0", "part1", "--out", "out")
    assert merged.returncode == 0 and "warning" not in merged.stderr
    made = Path("out/runs/000000.run").stat().st_mtime_ns
    dinosim.run("s.toml", out="out", threads=1)
    dinosim.why("s.toml", out="why", threads=1, force=True)
    assert Path("out/runs/000000.run").stat().st_mtime_ns == made

    Path("centre.csv").write_text("c\n-1\n-2\n")
    for call, out in [(dinosim.run, "out"), (dinosim.why, "why")]:
        with pytest.raises(dinosim.ScenarioError, match="something that it reads has changed"):
            call("s.toml", out=out, threads=1)
    assert command("run", "s.toml", "--out", "part1", "--shard", "1/2", "--force").returncode == 0
    refused = command("merge", "part0", "part1", "--out", "mixed")
    assert refused.returncode == 2 and "part0: the Python code" in refused.stderr and not Path("mixed").exists()


def test_code_that_never_repeats_is_run_anew_with_a_warning():
    keys = scenario({"name": scheduled, "schedule": lambda t: np.random.default_rng().random() / 100})
    first = dinosim.run(keys, out="out").summary.residual[0]
    with pytest.warns(dinosim.DinosimWarning, match="other numbers each time"):
        assert dinosim.run(keys, out="out").summary.residual[0] != first


def test_a_folder_from_another_python_opens_and_says_what_running_it_needs():
    keys = scenario({"name": scheduled, "schedule": Opaque(0.01)})
    dinosim.run(keys, out="out")
    for file in Path("out/inputs").iterdir():
        file.write_text(file.read_text().replace("Python {}.{}".format(*sys.version_info), "Python 3.9", 1))
    assert len(dinosim.load("out").summary) == 1 and command("report", "out").returncode == 0
    with pytest.raises(dinosim.ScenarioError, match="use Python 3.9, or the program that made it"):
        dinosim.run("out/scenario.toml")


def test_an_array_that_was_given_as_a_key_is_freed():
    arrays = [np.zeros(3), np.zeros(3)]
    references = [weakref.ref(array) for array in arrays]
    dinosim.run(scenario({"name": noting, "given": arrays.pop()}, objective={"name": Noting, "given": arrays.pop()}))
    gc.collect()
    assert [reference() for reference in references] == [None, None]


@pytest.mark.parametrize("name", ["values", "code"])
def test_a_folder_of_the_first_release_opens_runs_again_and_resumes(name):
    shutil.copytree(RELEASED / name, "out")
    program = runpy.run_path(str(RELEASED / "program.py"), run_name="released")
    old = dinosim.load("out")
    repeats = [program[name.upper()]]
    if name == "values" or sys.version_info[:2] == (3, 11):
        repeats.append("out/scenario.toml")
    for keys in repeats:
        np.testing.assert_allclose(dinosim.run(keys).metrics.residual, old.metrics.residual, rtol=1e-12)
    if name == "values":
        made = os.stat("out/runs/000000.run").st_mtime_ns
        for keys in repeats:
            assert dinosim.run(keys, out="out").metrics.equals(old.metrics)
        assert os.stat("out/runs/000000.run").st_mtime_ns == made
        late = program["VALUES"]["network"]["failures"].assign(time=11.5)
        for changes in [{"objective.data": program["FRAME"].assign(y=1)}, {"network.failures": late}, {"rounds": 13}]:
            with pytest.raises(dinosim.ScenarioError, match="another scenario"):
                dinosim.run(program["VALUES"], out="out", set=changes)
