"""What a stacked method needs beside the engine: a random stream for each row, and a guess at a stray reduction."""

import ast
import inspect
import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

# How many arguments of each draw come before its `size`.
_PARAMETERS = (
    dict.fromkeys("random standard_normal standard_exponential standard_cauchy".split(), 0)
    | dict.fromkeys("choice dirichlet exponential geometric poisson standard_gamma standard_t".split(), 1)
    | dict.fromkeys("beta binomial gamma gumbel integers laplace logistic lognormal normal uniform".split(), 2)
)
# The arrays that these take are the same for all rows.
_OF_A_LIST = ("choice", "dirichlet", "permutation")
_REDUCTIONS = frozenset(
    "all any argmax argmin argpartition argsort average cumsum dot max mean median min norm percentile prod "
    "quantile roll sort std sum var vdot".split()
)
_ADVICE = "Work along each row, as with axis=1 and keepdims=True; one number for each agent takes [:, None]"


class Generators:
    """`me.rng` of a stack. Each row of a draw is what that agent's own `numpy.random.Generator` gives."""

    def __init__(self, seeds: Sequence[int]) -> None:
        self._own = [np.random.default_rng(seed) for seed in seeds]

    def _row_size(self, name: str, size: Any) -> Any:
        lengths = tuple(np.atleast_1d(size))
        if lengths[:1] != (len(self._own),):
            problem = f"me.rng.{name} got the size {size}, and a stacked method draws a row for each agent"
            raise ValueError(f"{problem}; give size=x.shape, or (len(me.id), …)")
        return lengths[1:] or None

    def _draw(self, name: str, arguments: Sequence[Any], keywords: dict[str, Any]) -> Any:
        place = _PARAMETERS.get(name, len(arguments))
        if keywords.get("size") is not None:
            keywords["size"] = self._row_size(name, keywords["size"])
        elif len(arguments) > place and arguments[place] is not None:
            arguments = [*arguments[:place], self._row_size(name, arguments[place]), *arguments[place + 1 :]]

        def own(value: Any, row: int) -> Any:
            has_rows = isinstance(value, np.ndarray) and value.ndim > (name in _OF_A_LIST)
            return value[row] if has_rows else value

        def of_row(row: int) -> Any:
            named = {key: own(value, row) for key, value in keywords.items()}
            return getattr(self._own[row], name)(*(own(value, row) for value in arguments), **named)

        return np.array([of_row(row) for row in range(len(self._own))])

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name not in _PARAMETERS and name != "permutation":
            known = ", ".join(sorted([*_PARAMETERS, "permutation"]))
            raise AttributeError(f"me.rng of a stacked method has no `{name}`; it has {known}")
        return lambda *arguments, **keywords: self._draw(name, arguments, keywords)


def _is_zero(node: ast.expr) -> bool:
    return isinstance(node, ast.Constant) and node.value in (0, None)


def _crosses_rows(node: ast.AST) -> bool:
    """Whether it looks like a reduction over the first axis, a product across it, or a draw from a shared stream."""
    if isinstance(node, ast.Attribute):
        return node.attr == "T"
    if not isinstance(node, ast.Call) or not isinstance(node.func, ast.Attribute):
        return False
    if ast.unparse(node.func.value) in ("np.random", "numpy.random", "random"):
        return True
    axes = [each.value for each in node.keywords if each.arg in ("axis", "dim")]
    axes += [
        each for each in node.args[-1:] if isinstance(each, ast.Constant | ast.UnaryOp) and node.func.attr != "norm"
    ]
    return node.func.attr in _REDUCTIONS and all(map(_is_zero, axes))


def suspect(function: Callable[..., Any]) -> str:
    """What in a method's source may let its rows see each other, as a sentence."""
    try:
        lines, first = inspect.getsourcelines(function)
        nodes = list(ast.walk(ast.parse(textwrap.dedent("".join(lines)))))
    except (OSError, TypeError, SyntaxError):
        nodes = []
    found = [node for node in nodes if isinstance(node, ast.expr) and _crosses_rows(node)]
    found.sort(key=lambda node: (node.lineno, node.col_offset))
    places = [f"`{ast.unparse(node)}` in line {first + node.lineno - 1}" for node in found[:3]]
    if not places:
        return f"Look for a mean, a norm, a product or an index over the first axis. {_ADVICE}"
    return f"It is probably {' or '.join(places)}. {_ADVICE}"
