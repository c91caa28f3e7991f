"""What swept values from memory are called in tables and legends."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from . import _graphs
from ._arrays import is_sparse, to_numpy
from ._method import Method
from ._tables import is_frame

_LONGEST = 60
_FEW_ENTRIES = 6


def _of_array(value: Any) -> str:
    shape = tuple(value.shape)
    if len(shape) < 2 and sum(shape) <= _FEW_ENTRIES and not is_sparse(value):
        return _label(to_numpy(value).tolist())
    return f"{'frame' if is_frame(value) else 'array'} {'×'.join(map(str, shape))}"


def _label(value: Any) -> str:
    if _graphs.is_graph(value):
        return _graphs.name(value)
    if isinstance(value, Method):
        return value.name
    if isinstance(getattr(value, "shape", None), tuple):
        return _of_array(value)
    if isinstance(value, Mapping):
        named = value.get("label")
        return named if isinstance(named, str) else ", ".join(f"{key} = {_label(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        items = ", ".join(map(_label, value[:_FEW_ENTRIES])) + (", …" if len(value) > _FEW_ENTRIES else "")
        return f"[{items}]" if isinstance(value, list) else f"({items})"
    if isinstance(value, str | float):
        return f"{value:g}" if isinstance(value, float) else value
    text = str(getattr(value, "__name__", None) or repr(value))
    return type(value).__name__ if " at 0x" in text or "\n" in text else text


def labels(values: Sequence[Any]) -> list[str]:
    """One for each. Those that would be the same are numbered by their place, from 1."""
    texts = [text if len(text) <= _LONGEST else text[: _LONGEST - 1] + "…" for text in map(_label, values)]
    uses = Counter(texts)
    return [text if uses[text] == 1 else f"{text} #{place}" for place, text in enumerate(texts, 1)]
