"""Arrays, frames and graphs reach the engine as they are, however they are given."""

import pickle
import warnings
from pathlib import Path

import dinosim
import jax
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
import torch
from scipy import sparse
from shared import scenario, tracking

RNG = np.random.default_rng(0)
X = RNG.normal(size=(24, 3))
Y = X @ [1, -2, 0.5] + 0.1 * RNG.normal(size=24)
BEST = np.linalg.lstsq(X, Y)[0]
AVERAGE = {"rounds": 20, "objective": {"name": "average"}, "algorithm": [{"name": "dgd", "step": 0}]}


def states(base, key, value, way, **others):
    """The final states when `key` gets `value` in the scenario, by `set`, or in a sweep."""
    table, name = key.split(".")
    keys = base | {table: base.get(table, {}) | others}
    if way == "scenario":
        return dinosim.run(keys | {table: keys[table] | {name: value}}).states("diging")
    changes = {key: value} if way == "set" else {f"sweep.{key}": [value]}
    return dinosim.run(keys, set=changes).states("diging", where={key: value} if way == "sweep" else None)


def data_forms(x, y, agents):
    """Each form of one data set, with the keys that it needs."""
    width = x.shape[1]
    whole = {"split": {"kind": "contiguous"}}
    frame = pd.DataFrame(x).add_prefix("f").assign(y=y)
    parts = list(zip(np.split(x, agents), np.split(y, agents), strict=True))
    yield (x, y), whole
    yield [x.tolist(), y.tolist()], whole
    yield (np.asfortranarray(x), y[:, None].astype(object)), whole
    yield (x.astype(object), pd.Series(y)), whole
    yield (np.ma.masked_array(x), np.ma.masked_array(y)), whole
    yield (torch.tensor(x, requires_grad=True), y), whole
    yield (sparse.csc_array(x), y.astype(object)), whole
    yield (sparse.dok_matrix(x), pl.Series(y.tolist())), whole
    yield (pd.DataFrame(x, columns=range(7, 7 + width)), frame[["y"]]), whole
    yield (pl.DataFrame(x, orient="row"), y), whole
    yield {"data": x, "target": y}, whole
    yield frame, whole
    yield frame.convert_dtypes().set_axis(range(len(x), 0, -1)), whole
    yield frame.set_axis(pd.MultiIndex.from_product([["a"], range(width + 1)]), axis=1), whole | {"target": -1}
    yield frame.set_axis(range(width + 1), axis=1), whole | {"target": -1}
    yield frame.to_records(index=False), whole
    yield pl.DataFrame(frame.to_dict("list")).lazy(), whole
    yield frame.assign(site=np.repeat([f"s{9 + i}" for i in range(agents)], len(x) // agents)), {"agent_column": "site"}
    yield parts, {}
    yield [[sparse.csr_array(rows), targets] for rows, targets in parts], {}
    yield {f"s{9 + i}": part for i, part in reversed(list(enumerate(parts)))}, {}
    yield [frame.iloc[rows, :: -1 if i else 1] for i, rows in enumerate(np.split(np.arange(len(x)), agents))], {}


@pytest.mark.parametrize("seed", range(6))
def test_one_data_set_in_every_form_and_as_a_clean_file_gives_the_same_states(seed):
    rng = np.random.default_rng(seed)
    agents, width = int(rng.integers(2, 5)), int(rng.integers(1, 5))
    x = rng.normal(size=(4 * agents, width)).round(int(rng.choice([0, 17])))
    y = [rng.normal(size=len(x)), np.resize(["n10", "average", "n2"], len(x)), np.resize([10, 2], len(x))][seed % 3]
    name = "logistic-regression" if seed % 3 else "linear-regression"
    base = scenario({"name": "diging", "step": 0.01}, rounds=8, objective={"name": name}, network={"agents": agents})
    pd.DataFrame(x).add_prefix("f").assign(y=y).to_csv("clean.csv", index=False)
    clean = states(base, "objective.data", "clean.csv", "scenario", split={"kind": "contiguous"})
    for place, (data, keys) in enumerate(data_forms(x, y, agents)):
        for way in ("scenario", "set", "sweep"):
            found = states(base, "objective.data", data, way, **keys)
            np.testing.assert_allclose(found, clean, rtol=0, atol=1e-13, err_msg=f"form {place} by {way}")


@pytest.mark.parametrize("seed", range(4))
def test_one_network_in_every_form_and_as_clean_files_gives_the_same_states(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(3, 13))
    links = ((rng.random((size, size)) < 0.3) | np.roll(np.eye(size, dtype=bool), 1, 1)) & ~np.eye(size, dtype=bool)
    delays = 3 * rng.random((size, size))
    names = [f"n{i}" if seed % 2 else i for i in range(size)]
    mixed, other = (list(rng.permutation(size)) for _ in range(2))

    def labelled(matrix):
        return pd.DataFrame(matrix, index=names, columns=names).iloc[mixed, other]

    pd.DataFrame(np.argwhere(links), columns=["from", "to"]).to_csv("links.csv", index=False)
    np.savetxt("delays.txt", delays)
    files = {"topology": {"kind": "file", "path": "links.csv"}, "latency": {"kind": "matrix", "path": "delays.txt"}}
    base = scenario("diging", rounds=12, network={"agents": size} | files)
    clean = dinosim.run(base).states("diging")
    graph = nx.DiGraph([(names[a], names[b]) for a, b in rng.permutation(np.argwhere(links))])
    edges = nx.to_pandas_edgelist(graph)
    with_label_column = pl.DataFrame(labelled(links).rename(columns=str).reset_index().to_dict("list"))
    topologies = [graph, nx.MultiDiGraph(graph), [graph], links, links.tolist(), torch.tensor(links), labelled(links)]
    topologies += [sparse.coo_array(links), np.argwhere(links), edges, edges[["target", "source"]], with_label_column]
    for way in ("scenario", "set", "sweep"):
        for place, topology in enumerate(topologies):
            found = states(base, "network.topology", topology, way)
            np.testing.assert_array_equal(found, clean, err_msg=f"topology {place} by {way}")
        by_rows = pd.DataFrame(delays[np.ix_(mixed, mixed)], index=[names[i] for i in mixed])
        for latency in [delays, labelled(delays), pl.DataFrame(delays, orient="row"), *[by_rows] * (seed % 2)]:
            np.testing.assert_array_equal(states(base, "network.latency", latency, way, topology=graph), clean)


def optimum(data, **keys):
    objective = {"name": "linear-regression", "data": data} | keys
    return dinosim.run(scenario("dgd", rounds=1, objective=objective, network={"agents": 3})).summary.optimum[0]["x"]


def test_masked_and_missing_cells_are_never_fitted():
    kept = np.linalg.lstsq(np.delete(X, 3, 0), np.delete(Y, 3))[0]
    hole = np.arange(24) == 3
    frame = pd.DataFrame(X).assign(y=Y).convert_dtypes()
    frame.iloc[3, 1] = pd.NA
    masked_rows = [np.ma.masked_array(row, mask=hidden) for row, hidden in zip(X, hole, strict=True)]
    for data in [(X, np.ma.masked_array(Y, hole)), (masked_rows, Y), frame, (X, np.where(hole, None, Y))]:
        np.testing.assert_allclose(optimum(data, missing="drop"), kept, atol=1e-13)
        with pytest.raises(dinosim.ScenarioError, match="row 3.*masked or missing"):
            optimum(data)


def test_no_row_or_word_of_a_frame_is_taken_for_something_else():
    frame = pd.DataFrame({"a": [1, 2, 3, 6.0], "region": ["NA", "EU", "none", "Total"], "y": [1, 2, 3, 6.0]})
    found = dinosim.check(
        scenario(
            "dgd", objective={"name": "linear-regression", "data": frame, "categorical": "auto"}, network={"agents": 2}
        )
    )
    assert "4 rows, 5 features" in found.text
    np.testing.assert_allclose(optimum(pd.DataFrame(X).assign(y=Y).reset_index(names="Unnamed: 0")), BEST, atol=1e-13)


@pytest.mark.parametrize(
    ("data", "keys", "words"),
    [
        ((X, Y[1:]), {}, "24 rows of features, and targets of the shape"),
        ((X[:, 0], Y), {}, "features lack rows and columns"),
        ((X * 1j, Y), {}, "complex"),
        ((X, Y), {"target": 0}, "come with their targets"),
        ([(X, Y), (X[:, 1:], Y), (X, Y)], {}, "part 1 .* other columns"),
        ([(X, Y), (X[:0], Y[:0]), (X, Y)], {}, "part 1 .* no rows"),
        ([(X, Y)] * 3, {"split": {"kind": "iid"}}, "remove `split`"),
        (pd.DataFrame(np.c_[X, Y], columns=[0, 2, 3, 4]), {"target": 3}, "place or another's label"),
        (pd.DataFrame(X).assign(y=Y, colour="red"), {}, "column `colour`: `red` is not a number"),
        (nx.path_graph(3), {}, "this is a graph"),
    ],
)
def test_data_that_means_nothing_or_two_things_is_refused(data, keys, words):
    with pytest.raises(dinosim.ScenarioError, match=words):
        optimum(data, **keys)


def test_targets_in_another_order_than_their_features_get_a_warning():
    with pytest.warns(dinosim.DinosimWarning, match="paired by position"):
        optimum((pd.DataFrame(X).iloc[::-1], pd.Series(Y)))


@pytest.mark.parametrize("step", [np.array(0.125), torch.tensor(0.125), jax.numpy.array(0.125), np.float32(0.125)])
def test_an_array_without_axes_is_a_number(step):
    plain, given = (dinosim.run(scenario({"name": "dgd", "step": each})).states("dgd") for each in (0.125, step))
    np.testing.assert_array_equal(given, plain)


@pytest.mark.parametrize("name", [int, "n{}".format, lambda node: node + 1])
def test_the_graphs_of_a_sequence_may_leave_out_idle_nodes(name):
    graphs = [nx.relabel_nodes(nx.Graph(edges), name) for edges in ([(0, 1), (2, 3)], [(1, 2)], [], [(0, 3)])]
    partial = dinosim.run(AVERAGE | {"network": {"topology": graphs}}).states("dgd")
    for graph in graphs:
        graph.add_nodes_from(map(name, range(4)))
    np.testing.assert_array_equal(partial, dinosim.run(AVERAGE | {"network": {"topology": graphs}}).states("dgd"))


def test_swept_graphs_differ_in_size_have_names_and_can_be_picked():
    graphs = [nx.cycle_graph(4), nx.path_graph(8), nx.petersen_graph(), nx.wheel_graph(5), nx.cycle_graph([0, 2, 1, 3])]
    keys = AVERAGE | {"sweep": {"network.topology": [*graphs, {"label": "hub", "value": nx.star_graph(2)}]}}
    names = ["ring of 4 #1", "path of 8", "Petersen Graph", "graph of 5 nodes and 8 edges", "ring of 4 #5", "hub"]
    in_memory, stored = dinosim.run(keys), dinosim.run(keys, out="out")
    again = dinosim.run("out/scenario.toml")
    for results in (in_memory, stored, dinosim.load("out"), again, pickle.loads(pickle.dumps(in_memory))):
        assert list(results.summary["network.topology"]) == names
        for graph, name in zip(graphs, names, strict=False):
            alone = dinosim.run(AVERAGE | {"network": {"topology": graph}}).states("dgd")
            for value in (graph, name):
                np.testing.assert_array_equal(results.states("dgd", where={"network.topology": value}), alone)
        assert (
            "path of 8" in results.plot().svg and "hub" not in results.plot(where={"network.topology": graphs[1]}).svg
        )
    assert "dinosim-" not in Path("out/scenario.toml").read_text() + Path("out/manifest.json").read_text()


def test_where_finds_a_swept_table():
    topologies = [{"kind": "ring"}, {"kind": "path"}]
    results = dinosim.run(AVERAGE | {"network": {"agents": 4}, "sweep": {"network.topology": topologies}})
    alone = dinosim.run(AVERAGE | {"network": {"agents": 4, "topology": topologies[1]}})
    np.testing.assert_array_equal(results.states("dgd", where={"network.topology": topologies[1]}), alone.states("dgd"))


def test_an_unlabelled_matrix_beside_a_graph_in_another_order_gets_a_warning():
    def warns(graph, latency):
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always")
            dinosim.run(AVERAGE | {"network": {"topology": graph, "latency": latency}})
        return any("agents' order" in str(each.message) for each in warned)

    named = nx.path_graph([f"n{i}" for i in range(12)])
    assert dinosim.agent_order(named) == list(named) != sorted(named)
    assert warns(named, np.ones((12, 12))) and warns(nx.path_graph([0, 2, 1]), np.ones((3, 3)))
    assert not warns(named, nx.to_pandas_adjacency(named)) and not warns(nx.path_graph(12), np.ones((12, 12)))


def test_results_and_methods_pickle():
    results = dinosim.run(scenario(tracking), out="out")
    copy, method = pickle.loads(pickle.dumps((results, tracking)))
    expected = results.states("tracking")
    Path("out").rename("gone")
    assert copy.metrics.equals(results.metrics) and repr(copy) == repr(results)
    for each in (copy, dinosim.run(scenario(method))):
        np.testing.assert_array_equal(each.states("tracking"), expected)


@pytest.mark.parametrize("kind", ["csr", "csc", "coo", "dia", "bsr"])
def test_each_kind_of_sparse_file_that_scipy_saves_is_its_matrix(kind):
    links = sparse.diags_array([1.0, 1, 1], offsets=[-5, 1, 3], shape=(6, 6))
    sparse.save_npz("links.npz", links.tobsr((2, 3)) if kind == "bsr" else links.asformat(kind))
    saved, given = (
        dinosim.run(AVERAGE | {"network": {"agents": 6, "topology": each}}).states("dgd")
        for each in ({"kind": "file", "path": "links.npz"}, links.toarray())
    )
    np.testing.assert_array_equal(saved, given)
