"""Inputs from memory, results, folders, and the experiments."""

import shutil
import subprocess
import sys
from pathlib import Path

import dinosim
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from shared import scenario, tracking

RNG = np.random.default_rng(1)
FEATURES = RNG.normal(size=(30, 4))
TARGETS = RNG.normal(size=30)
CONTIGUOUS = {"kind": "contiguous"}
PLUGIN = """
import itertools
import dinosim
from helper import FACTOR

@dinosim.algorithm
def my_dgd(me):
    x = me.start
    for t in itertools.count(1):
        me.estimate = x
        x = (yield me.mix(x)) - FACTOR * me.step(t) * me.gradient(x)
"""
FILE = """rounds = 40
trials = 3
objective = { name = "linear-regression", samples = 8, dim = 3 }
network.agents = 4
algorithm = [{ name = "my-dgd", plugin = "mine.py", step = 0.05 }]
sweep = { "algorithm.step" = [0.02, 0.05] }
"""


def command(*words):
    subprocess.run([sys.executable, "-m", "dinosim", *words], check=True, capture_output=True)


def exactly(column):
    try:
        return column.map(float)
    except ValueError:
        return column


def files(folder):
    return [Path(folder, name).read_bytes() for name in ("metrics.csv", "states.csv")]


def states(**changes):
    return dinosim.run(scenario("diging") | changes).states("diging")


@pytest.mark.parametrize(
    "keys",
    [
        {"data": (sparse.csr_array(FEATURES), TARGETS)},
        {"data": (sparse.coo_matrix(FEATURES), list(TARGETS))},
        {"data": (pd.DataFrame(FEATURES), pd.Series(TARGETS))},
        {"data": (np.asfortranarray(FEATURES), TARGETS[:, None])},
        {"data": pd.DataFrame(FEATURES, columns=list("abcd")).assign(y=TARGETS), "target": "y"},
        {"data": list(zip(np.split(FEATURES, 6), np.split(TARGETS, 6), strict=True))},
    ],
)
def test_data_in_any_form_gives_the_same_run(keys):
    method = {"name": "diging", "step": 0.005}
    objective = {"name": "linear-regression"} | ({} if isinstance(keys["data"], list) else {"split": CONTIGUOUS})
    results = dinosim.run(scenario(method, objective=objective | keys))
    np.testing.assert_allclose(results.summary.optimum[0]["x"], np.linalg.lstsq(FEATURES, TARGETS)[0], atol=1e-13)
    arrays = {"name": "linear-regression", "data": (FEATURES, TARGETS), "split": CONTIGUOUS}
    plain = states(algorithm=[method], objective=arrays)
    np.testing.assert_allclose(results.states("diging"), plain, atol=1e-13)


@pytest.mark.parametrize("method", ["centralised", "diging"])
@pytest.mark.parametrize("keys", [{}, {"reduction": "mean", "bias": True, "penalize_bias": False}])
def test_sparse_rows_give_the_gradients_of_dense_ones(method, keys):
    wide = RNG.normal(size=(31, 2000)) * (RNG.random((31, 2000)) < 0.01)
    found = [
        dinosim.run(
            scenario(method, objective={"name": "logistic-regression", "data": (rows, np.arange(31) % 2)} | keys),
            set={"rounds": 5},
        ).states(method)
        for rows in (wide, sparse.csr_array(wide))
    ]
    np.testing.assert_allclose(*found, rtol=0, atol=1e-13)


def test_graphs_weights_and_traces_in_any_form_give_the_same_run():
    path = nx.path_graph(12)
    named = states(network={"agents": 12, "topology": {"kind": "path"}})
    renamed = [nx.relabel_nodes(path, rename) for rename in (lambda node: node + 1, "n<{}".format)]
    backwards = nx.Graph(list(path.edges)[::-1])
    for topology in [path, backwards, *renamed, nx.to_numpy_array(path), nx.to_scipy_sparse_array(path), [path, path]]:
        np.testing.assert_array_equal(states(network={"topology": topology}), named)
    weights = np.eye(12) - nx.laplacian_matrix(path).toarray() / 3
    for form in [weights, sparse.csr_array(weights), pd.DataFrame(weights)]:
        np.testing.assert_allclose(states(network={"topology": path, "weights": form}), named, atol=1e-13)
    trace = pd.DataFrame({"time": [5, 5], "from": [3, 4], "to": [4, 3], "state": "down"})
    cut = {"kind": "partition", "groups": [range(4)], "at": 5}
    traced, parted = (states(network={"topology": path, "failures": [failure]}) for failure in (trace, cut))
    np.testing.assert_array_equal(traced, parted)
    one_way = {"rounds": 1, "network": {"topology": nx.DiGraph([(0, 1)])}, "objective": {"name": "average"}}
    results = dinosim.run(one_way | {"algorithm": {"name": "d-dgd", "step": 0}})
    before = dinosim.run(one_way | {"algorithm": {"name": "centralised", "step": 0}}).states("centralised")
    assert results.states("d-dgd")[0] == before[0] != results.states("d-dgd")[1]


def test_the_frames_are_the_files_and_the_folder_runs_again_wherever_it_is_moved():
    data = {"name": "logistic-regression", "data": (FEATURES, np.where(TARGETS > 0, "yes", "no"))}
    keys = scenario(tracking, "dgd", objective=data, network={"topology": nx.wheel_graph(5)}, sweep={"seed": [1, 2]})
    results = dinosim.run(keys, out="out")
    stored = pd.read_csv("out/metrics.csv", dtype=str).apply(exactly)
    for frame in (results.metrics, dinosim.load("out").metrics, dinosim.run(keys).metrics):
        pd.testing.assert_frame_equal(frame, stored, check_dtype=False, check_exact=True)
    assert results.states("dgd", where={"seed": 2}).shape == (5, 4)
    shutil.move("out", "moved")
    command("run", "moved/scenario.toml", "--out", "again")
    assert files("moved") == files("again")


def test_results_show_a_table_and_a_figure_with_labels_as_text():
    results = dinosim.run(scenario({"name": "dgd", "step": 0.03, "label": "<script>"}))
    assert "<table" in results._repr_html_() and "<script>" not in results._repr_html_()
    results.plot(y="disagreement", x="bits").save("figure.svg")
    assert "Disagreement against bits" in Path("figure.svg").read_text()
    with pytest.raises(dinosim.ScenarioError, match="no column `residul`"):
        results.plot("residul")
    assert "spectral gap" in dinosim.check(scenario(tracking)).text


def test_a_plugin_file_gives_the_same_bytes_on_one_core_on_two_and_in_shards_and_an_edit_is_never_resumed():
    for name, text in [("mine.py", PLUGIN), ("helper.py", "FACTOR = 1"), ("s.toml", FILE)]:
        Path(name).write_text(text)
    dinosim.run("s.toml", out="one", threads=1)
    command("run", "s.toml", "--out", "two", "--threads", "2")
    for shard in "01":
        command("run", "s.toml", "--out", f"part{shard}", "--shard", f"{shard}/2")
    command("merge", "part0", "part1", "--out", "merged")
    assert files("one") == files("two") == files("merged")
    inode = Path("two/runs/000000.run").stat().st_ino
    dinosim.run("s.toml", out="two")
    assert Path("two/runs/000000.run").stat().st_ino == inode
    Path("helper.py").write_text("FACTOR = 2")
    with pytest.raises(dinosim.ScenarioError, match="another scenario"):
        dinosim.run("s.toml", out="two")


def test_several_threads_mean_several_processes():
    import os

    @dinosim.algorithm
    def where(me):
        me.estimate = np.full(me.dim, os.getpid() / 1e7)
        while True:
            yield

    results = dinosim.run(scenario({"name": where}, trials=4), threads=2)
    assert all(results.states("where", trial)[0, 0] != os.getpid() / 1e7 for trial in range(4))


CELL = """
def shrink(x):
    return x * {factor}

@dinosim.algorithm
def mine(me):
    x = me.start
    while True:
        me.estimate = x
        x = shrink((yield me.mix(x))) + OFFSET {more}
"""


def test_a_cell_resumes_only_while_it_and_all_that_it_refers_to_are_unchanged():
    def run(factor=0.5, offset=0.0, more="", **options):
        namespace = {"dinosim": dinosim, "np": np, "OFFSET": np.array([offset]), "__name__": "__main__"}
        exec(CELL.format(factor=factor, more=more), namespace)
        dinosim.run(scenario({"name": namespace["mine"]}), out="out", **options)
        return Path("out/runs/000000.run").stat().st_mtime_ns

    assert run() == run()
    for edit in [{"factor": 0.6}, {"offset": 1e-9}, {"more": "+ 1"}]:
        with pytest.raises(dinosim.ScenarioError, match="another scenario"):
            run(**edit)
    assert len(list(Path("out/inputs").iterdir())) == 1
    np.save("shift.npy", 0.0)
    reading = {"more": "+ np.load('shift.npy')"}
    first = run(**reading, force=True)
    with pytest.warns(dinosim.DinosimWarning, match="not resumed"):
        assert run(**reading) != first
