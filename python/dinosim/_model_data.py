"""A model's data, read and split by the built-ins' keys."""

import contextlib
import contextvars
import dataclasses
import json
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native, _tables, _values
from ._arrays import is_a, is_sparse, to_numpy
from ._errors import PluginError

_IMAGE_KEYS = ("dataset", "samples", "test_samples", "features", "split")
# These only choose rows, and so apply to arrays of any shape.
_ROW_KEYS = ("split", "holdout", "holdout_seed", "rows")
# The built-ins take no more.
_MOST_CLASSES = 200

Side = tuple[NDArray[Any], NDArray[Any]]
"""Features and targets."""
Reading = tuple[float, list[str]]
"""The scenario's `limits.memory_gb`, and the agents' names."""

# A subclass of `Model` has its own `__init__`, through which these could not be passed.
_reading: contextvars.ContextVar[Reading] = contextvars.ContextVar("reading")


@contextlib.contextmanager
def read_under(reading: Reading) -> Iterator[None]:
    token = _reading.set(reading)
    try:
        yield
    finally:
        _reading.reset(token)


@dataclasses.dataclass
class Data:
    train: Side
    test: Side
    shares: list[NDArray[np.int64]]
    """Each agent's rows of `train`."""
    classes: list[str] | None
    """The names of the classes, whose numbers the targets are. Empty if those are the labels as they were given."""
    description: str
    warnings: list[str]


def _assigned(keys: dict[str, Any], kind: str, agents: int, seed: int) -> Data:
    reading = _reading.get((8.0, []))
    try:
        found = _native.assigned_samples(json.dumps(keys, default=os.fspath), kind, agents, seed, reading)
    except ValueError as error:
        raise PluginError(error.args[0], error.args[1], "") from None
    width = len(found["train"][0]) // len(found["train"][1])
    train, test = [(features.reshape(-1, width), targets) for features, targets in (found["train"], found["test"])]
    shares = [np.array(share) for share in found["shares"]]
    return Data(train, test, shares, found["classes"] or None, found["description"], found["warnings"])


def _of_tables(given: dict[str, Any], keys: dict[str, Any], has_classes: bool, agents: int, seed: int) -> Data:
    """From files, or from values as the built-ins take them."""
    with tempfile.TemporaryDirectory(prefix="dinosim-") as folder:
        paths = {}
        for key, value in given.items():
            is_path = isinstance(value, str | os.PathLike)
            paths[key] = value if is_path else Path(folder, f"{key}.npz")
            if not is_path:
                paths[key].write_bytes(_values.of_table(_tables.samples(f"objective.{key}", value)))
        return _assigned(keys | paths, "classes" if has_classes else "numbers", agents, seed)


def _pair(value: Any) -> Side | None:
    """(features, targets) as arrays, if it is a pair of numeric ones."""
    if is_a(value, "torch.utils.data", "TensorDataset"):
        value = value.tensors
    is_array = (
        [hasattr(part, "shape") and not _tables.is_frame(part) and not is_sparse(part) for part in value]
        if isinstance(value, list | tuple)
        else []
    )
    if len(is_array) != 2 or not is_array[0] or isinstance(value[1], tuple) or _tables.is_frame(value[1]):
        return None
    features, targets = (
        part.detach().cpu().numpy() if str(getattr(part, "dtype", "")) == "torch.float32" else to_numpy(part)
        for part in value
    )
    is_numeric = features.dtype.kind in "fiub" and targets.dtype.kind in "fiub"
    return (features, targets) if is_numeric and features.ndim > 1 and targets.ndim > 0 else None


def _pairs(key: str, value: Any) -> list[Side] | None:
    """One pair, or one for each agent."""
    whole = _pair(value)
    parts = [whole] if whole or not isinstance(value, list | tuple) else [_pair(part) for part in value]
    pairs = [part for part in parts if part is not None]
    for features, targets in pairs:
        if len(features) != len(targets):
            problem = f"`{key}` has {len(features)} rows of features and {len(targets)} of targets"
            raise PluginError(key, problem, "give one target for each row")
        if not (np.isfinite(features).all() and np.isfinite(targets).all()):
            return None
    return pairs if pairs and len(pairs) == len(parts) else None


def _joined(pairs: list[Side]) -> Side:
    return (
        pairs[0] if len(pairs) == 1 else (np.concatenate([x for x, _ in pairs]), np.concatenate([y for _, y in pairs]))
    )


def _of_arrays(given: dict[str, list[Side]], keys: dict[str, Any], has_classes: bool, agents: int, seed: int) -> Data:
    """The arrays keep their shapes and types. Only the rows' numbers go through the built-ins' split."""
    features, targets = _joined(given["data"])
    flat = targets.reshape(len(targets), -1)
    labels = flat.argmax(axis=1) if has_classes and flat.shape[1] > 1 else flat[:, 0]
    ends = np.cumsum([len(own) for own, _ in given["data"]])[:-1]
    rows = np.arange(len(labels), dtype=float)[:, None]
    numbered = list(zip(np.split(rows, ends), np.split(labels.astype(float), ends), strict=True))
    if keys.get("holdout") and "test_data" in given:
        raise PluginError("holdout", "`holdout` and `test_data` both give the test rows", "keep one")
    is_stratified = has_classes and 1 < len(np.unique(labels)) <= _MOST_CLASSES
    split = _of_tables({"data": numbered if len(numbered) > 1 else numbered[0]}, keys, is_stratified, agents, seed)
    kept, held = (side[0][:, 0].astype(int) for side in (split.train, split.test))
    test = _joined(given["test_data"]) if "test_data" in given else (features[held], targets[held])
    train = (features, targets) if len(kept) == len(features) else (features[kept], targets[kept])
    description = f"{len(kept)} rows of the shape {features.shape[1:]}, and {len(test[1])} test rows"
    return Data(train, test, split.shares, [] if has_classes else None, description, split.warnings)


def has_labels(data: Any) -> bool:
    """Whether data in memory has targets that are no real numbers."""
    first = data[0] if isinstance(data, list) and data and isinstance(data[0], tuple) else data
    first = getattr(first, "tensors", first)
    return isinstance(first, list | tuple) and len(first) == 2 and to_numpy(first[1]).dtype.kind != "f"


def load(data: Any, test_data: Any, keys: dict[str, Any], has_classes: bool, agents: int, seed: int) -> Data:
    is_named = isinstance(data, str | os.PathLike)
    if data is None or (is_named and os.path.isdir(data)):
        for key in [
            key for key in [*keys, *(["test_data"] if test_data is not None else [])] if key not in _IMAGE_KEYS
        ]:
            problem = f"unknown key `{key}` for images, which a model gets without a table in `data`"
            raise PluginError(key, problem, f"choose from: {', '.join(_IMAGE_KEYS)}")
        return _assigned({"data": data, "samples": "all", "features": "all"} | keys, "images", agents, seed)
    given = {key: value for key, value in {"data": data, "test_data": test_data}.items() if value is not None}
    pairs = {key: found for key, value in given.items() if (found := _pairs(key, value))}
    if len(pairs) == len(given) and all(key in _ROW_KEYS for key in keys):
        return _of_arrays(pairs, keys, has_classes, agents, seed)
    return _of_tables(given, keys, has_classes, agents, seed)
