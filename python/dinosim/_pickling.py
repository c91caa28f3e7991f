"""Pickling and copying users' objects."""

import copy
import copyreg
import io
import pickle
from collections.abc import Collection
from typing import Any

import cloudpickle
import numpy as np


class ByValue:
    """An object that any pickler can take, though its function has lost its name to a decorator."""

    def plain_reduction(self) -> tuple[Any, ...]:
        """All five parts that `object` would give: they are hashed into the identity of stored results."""
        return copyreg.__newobj__, (type(self),), vars(self), None, None  # type: ignore[attr-defined]

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (dumps(self),)

    def __copy__(self) -> Any:
        duplicate = object.__new__(type(self))
        vars(duplicate).update(vars(self))
        return duplicate

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        duplicate = memo[id(self)] = object.__new__(type(self))
        vars(duplicate).update(copy.deepcopy(vars(self), memo))
        return duplicate


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: object) -> Any:
        return value.plain_reduction() if isinstance(value, ByValue) else super().reducer_override(value)


def dumps(value: object) -> bytes:
    """With the code of the user's own that it refers to."""
    file = io.BytesIO()
    _Pickler(file).dump(value)
    return file.getvalue()


def _is_immutable(value: object) -> bool:
    """Whether it is a read-only array, or a sentinel, which is known by its identity alone."""
    if isinstance(value, np.ndarray):
        return not value.flags.writeable
    return type(value) is object or (getattr(value, "__dict__", None) == {} and not isinstance(value, Collection))


def own_copies(values: dict[str, Any]) -> dict[str, Any]:
    """For one agent or trial. What cannot be copied, such as an open file, is shared."""
    memo: dict[int, Any] = {}

    def own(value: Any) -> Any:
        if _is_immutable(value):
            return value
        try:
            return copy.deepcopy(value, memo)
        except (TypeError, RuntimeError, ValueError, pickle.PicklingError):
            return value

    return {key: own(value) for key, value in values.items()}
