"""Arrays as the engine takes them, from any library."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def is_a(value: object, module: str, kind: str) -> bool:
    """Whether it is of a class of a library, without importing that."""
    found = getattr(sys.modules.get(module), kind, None)
    return found is not None and isinstance(value, found)


def is_sparse(value: object) -> bool:
    return is_a(value, "scipy.sparse", "sparray") or is_a(value, "scipy.sparse", "spmatrix")


def to_numpy(value: Any) -> NDArray[Any]:
    """Its entries, with NaN or None for those that are masked."""
    if is_a(value, "torch", "Tensor"):
        tensor = value.detach().cpu().to_dense()
        value = (tensor.double() if tensor.is_floating_point() else tensor).numpy()
    if isinstance(value, list | tuple) and any(isinstance(item, np.ma.MaskedArray) for item in value):
        value = np.ma.stack(value)
    if isinstance(value, np.ma.MaskedArray) and not value.dtype.names:
        gap: Any = np.nan if value.dtype.kind in "fiub" else None
        return np.where(np.ma.getmaskarray(value), gap, value.data)
    array = np.asarray(value)
    if array.dtype.kind == "U" and isinstance(value, list | tuple):  # NumPy would spell out the numbers among text.
        return np.array(value, dtype=object)
    return array.astype(np.float64) if array.dtype.name == "bfloat16" else array


def as_numbers(value: object, what: str) -> Array:
    """A copy in row-major doubles, of anything that holds real numbers."""
    try:
        array = to_numpy(value)
    except ValueError as cause:
        raise ValueError(f"{what} is no array ({cause}); give arrays of unlike shapes one by one") from None
    if array.dtype.kind not in "fiub":
        found = f"an array of {array.dtype}" if isinstance(value, np.ndarray) else type(value).__name__
        raise TypeError(f"{what} has the wrong type, {found}; it must be a real number or an array of them")
    return np.array(array, dtype=np.float64, order="C")


def as_number(value: object, what: str) -> float:
    array = as_numbers(value, what)
    if array.size != 1:
        raise ValueError(f"{what} has the shape {array.shape}, and it must be one number")
    return float(array.item())


def is_narrow(value: object) -> bool:
    """Whether it holds numbers that were rounded to 32 bits or fewer. Multiples of 1/256 are exact there."""
    kind = getattr(value, "dtype", None)
    if kind is None or not str(kind).endswith(("float32", "float16")):
        return False
    entries = 256 * to_numpy(value).astype(np.float64)
    return bool((entries != np.round(entries)).any())
