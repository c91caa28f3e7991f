"""networkx graphs: which node is which agent, and what a graph is called."""

from collections import Counter
from typing import Any

from . import _native
from ._arrays import is_a
from ._errors import ScenarioError


def is_graph(value: object) -> bool:
    return is_a(value, "networkx", "Graph")


def _names(nodes: list[Any]) -> list[str]:
    names = [str(node) for node in nodes]
    if len(set(names)) < len(names) or "" in names:
        fix = "use networkx.convert_node_labels_to_integers"
        raise ScenarioError(f"a node of the graph has an empty name, or the same as another; {fix}")
    return names


def agent_order(graph: Any) -> list[Any]:
    """The nodes of a networkx graph, or of a list of graphs, in the order in which they become agents 0, 1, …

    That is the order of their names, with `n2` before `n10`. Give it to networkx as `nodelist`.
    """
    graphs = [graph] if is_graph(graph) else graph
    nodes = list(dict.fromkeys(node for each in graphs for node in each))
    return [nodes[place] for place in _native.agent_order(_names(nodes))]


def _is_in_doubt(graph: Any, order: list[Any]) -> bool:
    """Whether a matrix made in either of the two usual orders would not fit the agents."""
    try:
        return order != list(graph) or order != sorted(graph)
    except TypeError:
        return False


def parts(graph: Any) -> dict[str, Any]:
    """What is stored of it. Attributes of its edges are left out."""
    order = agent_order(graph)
    places = {node: place for place, node in enumerate(order)}
    ends = ([places[a], places[b]] for a, b in graph.edges() if a != b)
    return {
        "nodes": _names(order),
        "links": sorted({tuple(link if graph.is_directed() else sorted(link)) for link in ends}),
        "directed": graph.is_directed(),
        "order_in_doubt": _is_in_doubt(graph, order),
    }


def name(graph: Any) -> str:
    """Its own name, or else its shape."""
    import networkx

    size = len(graph)
    if graph.name:
        return str(graph.name)
    if graph.is_directed():
        return f"digraph of {size} nodes and {graph.number_of_edges()} links"
    shapes = {
        "complete graph": {size - 1: size},
        "ring": {2: size},
        "path": {1: 2, 2: size - 2},
        "star": {1: size - 1, size - 1: 1},
    }
    degrees = Counter(degree for _, degree in graph.degree())
    is_plain = size > 0 and not graph.is_multigraph() and networkx.number_of_selfloops(graph) == 0
    for shape, expected in shapes.items():
        if is_plain and degrees == expected and networkx.is_connected(graph):
            return f"{shape} of {size}"
    return f"graph of {size} nodes and {graph.number_of_edges()} edges"
