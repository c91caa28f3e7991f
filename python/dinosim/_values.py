"""Tables and graphs in the form in which they are stored, which `formats/src/values` reads.

That is an `.npz` archive whose first array says what it holds. The same values give the same bytes.
"""

import io
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from . import _graphs
from ._arrays import is_sparse
from ._tables import Table

_VERSION = "1"


def _archive(kind: str, parts: dict[str, Any]) -> bytes:
    arrays: dict[str, Any] = {name: np.asarray(part, order="C") for name, part in parts.items() if part is not None}
    file = io.BytesIO()
    np.savez(file, dinosim=[kind, _VERSION], **arrays)
    return file.getvalue()


def of_table(table: Table) -> bytes:
    parts = dict(vars(table))
    cells = parts.pop("cells")
    if not is_sparse(cells):
        return _archive("table", {"data": cells} | parts)
    rows = cells.copy()
    rows.sum_duplicates()
    places = {"indices": rows.indices.astype(np.int64), "indptr": rows.indptr.astype(np.int64)}
    return _archive("table", {"data": rows.data, "format": "csr", "shape": rows.shape} | places | parts)


def of_graph(graph: Any) -> bytes:
    return _archive("graph", _graphs.parts(graph))


def is_of_format_1(path: Path) -> bool:
    """Whether it holds a value as text, or as arrays that do not say what they are."""
    if path.suffix == ".npz" and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            return "dinosim.npy" not in archive.namelist()
    return path.suffix in (".csv", ".graphml")
