"""From keys with Python objects to plain keys, and files for the rest. A scenario, `set` and a sweep share it."""

import json
import math
import numbers
import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from . import _graphs, _plugins, _tables, _values
from ._arrays import is_sparse, to_numpy
from ._errors import ScenarioError
from ._labels import labels
from ._method import Method
from ._objective import Objective
from ._staging import Staging
from ._stored import STAGED_FILE

# What a bare graph, matrix or frame means under each key.
_KINDS = dict.fromkeys(["topology", "graphs", "of", "weights"], "file") | {"latency": "matrix", "failures": "trace"}
# A longer list is not written out in the scenario.
_LONGEST_LIST = 64


def _parts(key: str) -> list[str]:
    return [part for part in re.split(r"[.\[\]]", key.lower()) if part]


def _lowered(keys: Mapping[Any, Any]) -> dict[str, Any]:
    return {str(key).lower(): value for key, value in keys.items()}


def _is_objective(value: object) -> bool:
    return isinstance(value, type) and issubclass(value, Objective)


def _is_list(value: object) -> bool:
    is_single = isinstance(value, str | bytes | Mapping) or getattr(value, "ndim", None) == 0
    return isinstance(value, Iterable) and not (is_single or _graphs.is_graph(value) or _tables.is_frame(value))


def _is_plain(value: object) -> bool:
    """Whether a scenario file can hold it, and give it back as it is."""
    if type(value) is list:
        return len(value) <= _LONGEST_LIST and all(map(_is_plain, value))
    if type(value) is dict:
        return all(type(key) is str and key == key.lower() and _is_plain(item) for key, item in value.items())
    if isinstance(value, float | np.floating):
        return math.isfinite(value)
    if type(value) is int or isinstance(value, np.integer):
        return abs(int(value)) < 2**63
    return type(value) in (str, bool) or isinstance(value, np.str_ | np.bool_ | os.PathLike)


def _settings(keys: Mapping[str, Any], changes: Mapping[str, Any]) -> Iterator[tuple[list[str], Any]]:
    """Each key with each value that it is given: in the scenario, by `set`, and in the sweep."""
    for key, value in [*keys.items(), *changes.items()]:
        parts = _parts(str(key))
        if parts[:1] != ["sweep"]:
            yield parts, value
        elif isinstance(value, Mapping):
            yield from _settings({}, {f"{key}.{inner}": values for inner, values in value.items()})
        elif isinstance(value, Collection) and _is_list(value):
            yield from ((parts[1:], each) for each in value)


class Recipients:
    """Which keys go to the user's own code, as far as a dotted key does not show that itself."""

    def __init__(self, keys: Mapping[str, Any], changes: Mapping[str, Any], directory: Path) -> None:
        self._directory = directory
        self._has_own_objective = False
        self._entries: list[tuple[str, dict[str, Any]]] = []
        for parts, value in _settings(keys, changes):
            if parts == ["objective"]:
                own = _lowered(value) if isinstance(value, Mapping) else {"name": value}
                self._has_own_objective = _is_objective(own.get("name")) or _plugins.is_python(own.get("plugin"))
            elif parts == ["objective", "plugin"]:
                self._has_own_objective = _plugins.is_python(value)
            elif parts[:1] == ["algorithm"] and all(part.isdigit() for part in parts[1:]):
                for place, entry in enumerate(value if isinstance(value, list | tuple) else [value]):
                    own = _lowered(entry) if isinstance(entry, Mapping) else {"name": entry}
                    self._entries.append(("".join(parts[1:]) or str(place), own))

    def keys_of(self, entry: Mapping[str, Any]) -> list[str]:
        """The own keys of an algorithm's table, if it is a method in Python."""
        name, file = entry.get("name"), entry.get("plugin")
        if isinstance(name, str) and _plugins.is_python(file):
            try:
                name = _plugins.method(self._directory / str(file), name)
            except Exception:  # The study reports it, at its line.
                return []
        return name.keys if isinstance(name, Method) else []

    def include(self, key: str) -> bool:
        parts = _parts(key)
        if parts[:1] == ["objective"]:
            return self._has_own_objective and len(parts) == 2 and parts[1] not in ("name", "plugin")
        chosen = ".".join(parts[1:-1])

        def takes_it(place: str, entry: Mapping[str, Any]) -> bool:
            name = getattr(entry.get("name"), "name", entry.get("name"))
            ways = ["", "*", place, *(".".join(_parts(str(each))) for each in (name, entry.get("label")))]
            return chosen in ways and parts[-1] in self.keys_of(entry)

        return parts[:1] == ["algorithm"] and any(takes_it(*each) for each in self._entries)


class Inputs:
    """Converts values. A key is a dotted path, which says what an object stands for."""

    def __init__(self, staging: Staging, recipients: Recipients) -> None:
        self._staging = staging
        self._recipients = recipients
        self.sweep: dict[str, Any] = {}
        """The converted values of each swept key."""

    def value(self, key: str, value: Any) -> Any:
        parts = _parts(key)
        last = next((part for part in reversed(parts) if not part.isdigit()), "")
        if parts[:1] == ["sweep"]:
            return self._swept(key[len("sweep.") :].replace('"', ""), value)
        if self._recipients.include(key):
            return self.for_own_code(key, value)
        if is_sparse(value):  # One kind of these is a dict.
            value = value.tocsr()
        if last == "algorithm" and isinstance(value, Mapping | Method):
            entry = self._algorithm(key, {"name": value} if isinstance(value, Method) else value)
            return [entry] if len(parts) == 1 else entry
        if parts == ["objective"] and isinstance(value, Mapping | type):
            return self._objective({"name": value} if isinstance(value, type) else value)
        if last in ("path", "data", "test_data") and not isinstance(value, str | os.PathLike | numbers.Number):
            return self._stored(key, value, parts[-2] if last == "path" and len(parts) > 1 else last)
        if isinstance(value, Mapping):
            return self._table(key, value)
        if last in ("attack", "observe") and callable(value):
            return self._staging.stand_in(getattr(value, "__name__", last).strip("<>"), value)
        if last == "init" and (_is_list(value) or _tables.is_frame(value)):
            return {"kind": "file", "path": self._stored(key, value, last)}
        if last in _KINDS and (_graphs.is_graph(value) or _tables.is_matrix(value)):
            name = "topology" if last in ("graphs", "of") else last
            part = {"kind": _KINDS[last], "path": self._stored(key, value, name)}
            return [part] if parts[-1] == "failures" else part
        if _is_list(value):
            items = [self.value(f"{key}.{place}", item) for place, item in enumerate(value)]
            return {"kind": "sequence", "graphs": items} if parts[-1:] == ["topology"] else items
        return _single(key, value)

    def for_own_code(self, key: str, value: Any) -> Any:
        """A value that must reach the user's code as it is."""
        return _written(value) if _is_plain(value) else self._staging.stand_in(_parts(key)[-1], value)

    def _stored(self, key: str, value: Any, name: str) -> str:
        if _graphs.is_graph(value):
            contents = _values.of_graph(value)
        else:
            by_name = {"data": _tables.samples, "test_data": _tables.samples, "init": _tables.points}
            convert = by_name.get(name, _tables.table)
            contents = _values.of_table(convert(key, value))
        return self._staging.values(name if name.isidentifier() else "path", contents)

    def _swept(self, key: str, values: Any) -> Any:
        if isinstance(values, Mapping):
            return {str(inner): self._swept(f"{key}.{inner}".lstrip("."), each) for inner, each in values.items()}
        if not _is_list(values):
            return self.value(key, values)
        values = list(values)
        self.sweep[key] = [self._swept_value(key, *each) for each in zip(values, labels(values), strict=True)]
        return self.sweep[key]

    def _swept_value(self, key: str, value: Any, label: str) -> Any:
        """It goes by a label if it would otherwise show the path of a file."""
        if isinstance(value, Mapping) and value.keys() == {"label", "value"}:
            return {"label": _single(key, value["label"]), "value": self.value(key, value["value"])}
        converted = self.value(key, value)
        return {"label": label, "value": converted} if STAGED_FILE.search(json.dumps(converted)) else converted

    def _table(self, key: str, table: Mapping[Any, Any]) -> dict[str, Any]:
        if _parts(key)[:1] == ["algorithm"] and _parts(key)[-1] == "set":
            table = {inner: "default" if value is None else value for inner, value in table.items()}
        given = {str(inner): value for inner, value in table.items() if value is not None}
        return {inner: self.value(f"{key}.{inner}".lstrip("."), value) for inner, value in given.items()}

    def _algorithm(self, key: str, keys: Mapping[Any, Any]) -> dict[str, Any]:
        entry = _lowered(keys)
        own = self._recipients.keys_of(entry)
        converted = {name: self.for_own_code(name, value) for name, value in keys.items() if str(name).lower() in own}
        method = entry.get("name")
        if isinstance(method, Method):
            converted |= {"name": method.name, "plugin": self._staging.stand_in(method.name, method)}
        others = Inputs(self._staging, _NOBODY)._table(
            key, {name: keys[name] for name in keys if name not in converted}
        )
        return dict.fromkeys(name for name in keys if name in converted or name in others) | others | converted

    def _objective(self, keys: Mapping[Any, Any]) -> dict[str, Any]:
        kind = keys.get("name")
        if _is_objective(kind):
            plugin = self._staging.stand_in(keys["name"].__name__, _plugins.Bound(keys["name"], {}))
        elif _plugins.is_python(keys.get("plugin")) and kind is None:
            plugin = os.fspath(keys["plugin"])
        else:
            return Inputs(self._staging, _NOBODY)._table("objective", keys)
        own = {str(name): value for name, value in keys.items() if name not in ("name", "plugin")}
        return {"plugin": plugin} | {name: self.for_own_code(name, value) for name, value in own.items()}


_NOBODY = Recipients({}, {}, Path())


def _written(value: Any) -> Any:
    """A plain value in Python's own types."""
    if isinstance(value, list):
        return [_written(item) for item in value]
    if isinstance(value, dict):
        return {key: _written(item) for key, item in value.items()}
    return _single("", value)


def _single(key: str, value: Any) -> Any:
    """A number, a text or a path."""
    if getattr(value, "ndim", None) == 0:
        value = to_numpy(value).item()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, str | int):
        return value
    if isinstance(value, numbers.Real) and not math.isfinite(value):
        raise ScenarioError(f"`{key}` is {value}; give a finite number")
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, Method) or _is_objective(value):
        fix = "give it as the `name` of a whole table, as in set={'algorithm.0': {'name': …, 'step': …}}"
    elif isinstance(value, Objective):
        fix = "give the class itself"
    else:
        fix = "put @dinosim.algorithm above it" if key.endswith("name") and callable(value) else "give a plain value"
    raise ScenarioError(f"`{key}` is a value of the type {type(value).__name__}, which it does not take; {fix}")
