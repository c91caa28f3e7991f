"""Frames, matrices and samples as tables of typed columns."""

import dataclasses
import numbers
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._arrays import Array, is_a, is_sparse, to_numpy
from ._errors import ScenarioError
from ._progress import warn

_EXACT_WHOLE = 2**53
_FORMS = "give (features, targets), a frame, a list of either with one for each agent, or a path"


@dataclasses.dataclass
class Table:
    cells: Any
    """Doubles, dense or sparse. NaN is missing, and a column of text holds places in `texts`."""
    columns: list[str] = dataclasses.field(default_factory=list)
    rows: list[str] = dataclasses.field(default_factory=list)
    is_text: list[bool] = dataclasses.field(default_factory=list)
    texts: list[str] = dataclasses.field(default_factory=list)
    targets: NDArray[Any] | None = None
    owners: NDArray[Any] | None = None


def is_frame(value: object) -> bool:
    foreign = [("polars", "DataFrame"), ("polars", "LazyFrame"), ("pyarrow", "Table")]
    is_records = isinstance(value, np.ndarray) and value.dtype.names is not None
    return isinstance(value, pd.DataFrame) or is_records or any(is_a(value, *kind) for kind in foreign)


def is_matrix(value: Any) -> bool:
    """Whether it has rows and columns: a frame, an array or a tensor of two axes, or lists of numbers."""
    if isinstance(value, list | tuple):
        row = value[0] if value else None
        return getattr(row, "ndim", None) == 1 or (isinstance(row, list | tuple) and bool(row) and np.isscalar(row[0]))
    return is_frame(value) or getattr(value, "ndim", None) == 2


def _pandas(frame: Any) -> pd.DataFrame:
    if is_a(frame, "pyarrow", "Table"):
        return frame.to_pandas()
    if isinstance(frame, pd.DataFrame | np.ndarray):
        return pd.DataFrame(frame)
    whole = frame.lazy().collect()
    converted = pd.DataFrame({column.name: column.to_numpy() for column in whole})
    is_unnamed = whole.columns == [f"column_{place}" for place in range(whole.width)]
    return converted.set_axis(pd.RangeIndex(whole.width), axis=1) if is_unnamed else converted


def _array(key: str, value: Any) -> NDArray[Any]:
    try:
        return to_numpy(_pandas(value) if is_frame(value) else value.toarray() if is_sparse(value) else value)
    except ValueError:
        raise ScenarioError(f"`{key}` has rows of unlike lengths; give each the same") from None


def _doubles(key: str, array: Any) -> Any:
    if array.dtype.kind not in "fiub":
        raise ScenarioError(f"`{key}` holds values of the type {array.dtype}; give real numbers")
    return array.astype(np.float64, copy=False)


def _column(key: str, values: NDArray[Any]) -> tuple[Array, list[str] | None]:
    """Its numbers; or its texts, and each value's place among them."""
    is_too_long = values.dtype.kind in "iu" and max(int(values.max()), -int(values.min())) > _EXACT_WHOLE
    if values.dtype.kind in "fiubc" and not is_too_long:
        return _doubles(key, values), None
    try:
        places, distinct = pd.factorize(values.astype(str) if values.dtype.kind == "S" else values)
    except TypeError:
        raise ScenarioError(f"`{key}` has a list or another container in a cell; give numbers or text") from None
    if not is_too_long and all(isinstance(each, numbers.Real | Decimal | np.bool_) for each in distinct):
        return np.append(np.array([float(each) for each in distinct]), np.nan)[places], None
    return np.where(places < 0, np.nan, places), [str(each) for each in distinct]


def _of_columns(key: str, columns: Sequence[NDArray[Any]]) -> Table:
    table = Table(np.empty((len(columns[0]), len(columns))))
    for place, values in enumerate(columns):
        cells, texts = _column(key, values)
        table.cells[:, place] = cells if texts is None else cells + len(table.texts)
        table.is_text.append(texts is not None)
        table.texts += texts or []
    return table


def _labels(index: pd.Index) -> list[str]:
    """No labels if they are pandas' own count from 0."""
    is_default = isinstance(index, pd.RangeIndex) and index.start == 0 and index.step == 1
    return [] if is_default else [str(label) for label in index]


def table(key: str, value: Any) -> Table:
    """Of a frame or a matrix."""
    value = _pandas(value) if is_frame(value) else value if is_sparse(value) else _array(key, value)
    if value.ndim != 2 or 0 in value.shape:
        raise ScenarioError(f"`{key}` has the shape {value.shape}; give a table with rows and columns")
    if is_sparse(value):
        return Table(_doubles(key, value.tocsr()))
    if isinstance(value, np.ndarray):
        return Table(_doubles(key, value)) if value.dtype.kind in "fiubc" else _of_columns(key, list(value.T))
    converted = _of_columns(key, [column.to_numpy() for _, column in value.items()])
    converted.columns = _labels(value.columns)
    # Only a square matrix has a use for them.
    converted.rows = _labels(value.index) if value.shape[0] == value.shape[1] else []
    return converted


def points(key: str, value: Any) -> Table:
    """Of one vector, or of a row for each agent. A frame's own index says whose each row is."""
    if not is_frame(value):
        return table(key, np.atleast_2d(_array(key, value)))
    frame = _pandas(value)
    if not frame.index.equals(pd.RangeIndex(len(frame))) and "agent" not in frame.columns:
        frame = frame.set_axis(_labels(frame.index)).rename_axis("agent").reset_index()
    return dataclasses.replace(table(key, frame.rename(columns=str)), rows=[])


def _is_pair(value: Any) -> bool:
    """Whether it is (features, targets)."""
    if not isinstance(value, list | tuple) or len(value) != 2:
        return False
    features, targets = value
    is_another_frame = is_frame(features) and is_frame(targets) and _pandas(targets).shape[1] > 1
    return is_matrix(features) and not is_another_frame and not _is_pair(features)


def _targets(key: str, features: Any, targets: Any) -> NDArray[Any]:
    """One for each row of the features."""
    values = _array(key, targets)
    rows = features.shape[0] if hasattr(features, "shape") else len(_array(key, features))
    if values.shape not in ((rows,), (rows, 1)):
        fix = "give one target for each row, and for one-hot labels their argmax"
        raise ScenarioError(f"`{key}` has {rows} rows of features, and targets of the shape {values.shape}; {fix}")
    if isinstance(features, pd.DataFrame) and isinstance(targets, pd.Series | pd.DataFrame):
        down, beside = features.index, targets.index
        if not down.equals(beside) and set(down) == set(beside):
            warn(f"the features and the targets of `{key}` have one index in two orders, and are paired by position")
    return values.ravel()


def _stacked(key: str, parts: list[Any]) -> Any:
    """One matrix or frame of these, one below the other."""
    parts = [_pandas(part) if is_frame(part) else part if is_sparse(part) else _array(key, part) for part in parts]
    are_frames = all(isinstance(part, pd.DataFrame) for part in parts)
    for agent, part in enumerate(parts):
        if part.shape[1:] != parts[0].shape[1:] or (are_frames and set(part.columns) != set(parts[0].columns)):
            raise ScenarioError(f"part {agent} of `{key}` has other columns than part 0; give each agent the same")
        if part.shape[0] == 0:
            raise ScenarioError(f"part {agent} of `{key}` has no rows; give each agent at least one")
    if are_frames:
        return pd.concat(parts, ignore_index=True)
    if any(is_sparse(part) for part in parts):
        import scipy.sparse

        return scipy.sparse.vstack([scipy.sparse.csr_array(part) for part in parts])
    return np.concatenate([_array(key, part) for part in parts])


def _with_targets(key: str, features: Any, targets: NDArray[Any]) -> Table:
    converted = table(key, features)
    cells, texts = _column(key, targets)
    converted.targets = cells if texts is None else np.array([*texts, ""])[np.nan_to_num(cells, nan=-1).astype(int)]
    return converted


def _by_agent(key: str, owners: list[Any], parts: list[Any]) -> Table:
    if all(_is_pair(part) for part in parts):
        targets = [_targets(key, *part) for part in parts]
        converted = _with_targets(key, _stacked(key, [part[0] for part in parts]), np.concatenate(targets))
        sizes = [len(part) for part in targets]
    elif all(is_matrix(part) and not isinstance(part, list | tuple) for part in parts):
        frames = [_pandas(part) if is_frame(part) else part for part in parts]
        converted = table(key, _stacked(key, frames))
        sizes = [frame.shape[0] for frame in frames]
    else:
        raise ScenarioError(f"`{key}` is no data set, or its features lack rows and columns; {_FORMS}")
    converted.owners = np.repeat(owners, sizes)
    return converted


def samples(key: str, value: Any) -> Table:
    """Of a data set in any of its forms."""
    if isinstance(value, Mapping) and "data" in value and "target" in value:  # scikit-learn's Bunch.
        value = (value["data"], value["target"])
    if is_a(value, "torch.utils.data", "TensorDataset"):
        value = value.tensors
    if _is_pair(value):
        return _with_targets(key, value[0], _targets(key, *value))
    if isinstance(value, Mapping) and value:
        return _by_agent(key, [str(owner) for owner in value], list(value.values()))
    if isinstance(value, list | tuple) and value:
        return _by_agent(key, list(range(len(value))), list(value))
    if not is_matrix(value):
        raise ScenarioError(f"`{key}` is a value of the type {type(value).__name__}; {_FORMS}")
    return table(key, value)
