"""What `check`, `why`, `tune` and `stress` return."""

import html
import io
import json
from typing import Any

import pandas as pd

from ._results import Figure, text_frame

Found = tuple[str, list[list[str]], list[str], list[tuple[str, bytes]], str, str]


class Diagnosis:
    """What `dinosim check` prints."""

    def __init__(self, text: str, warnings: list[str]) -> None:
        self.text = text
        self.warnings = warnings

    def __repr__(self) -> str:
        return self.text


class Findings:
    """An experiment's table, sentences and figures. A notebook shows all three."""

    def __init__(self, found: Found) -> None:
        self._text, cells, self.sentences, figures, self._file, self._changes = found
        self._shown = self.table = text_frame(cells)
        self.figures = [Figure(*figure) for figure in figures]

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        paragraphs = [f"<p>{html.escape(sentence)}</p>" for sentence in self.sentences]
        return "".join([self._shown.to_html(index=False), *paragraphs, *(figure._image() for figure in self.figures)])


class Why(Findings):
    """What `why` found. Its `table` has the column `fix` under the name `mend` too."""

    def __init__(self, found: Found) -> None:
        super().__init__(found)
        self.table = self.table.assign(mend=self.table["fix"])

    @property
    def algorithms(self) -> list[dict[str, Any]]:
        """The entries of why.json: `label`, `residual`, `ideal_residual`, `causes`, `fix` and more."""
        entries: list[dict[str, Any]] = json.loads(self._file)["algorithms"]
        return entries


class Tuned(Findings):
    """What `tune` found."""

    @property
    def set(self) -> dict[str, Any]:
        """Each best value under its key, for `dinosim.run(scenario, set=tuned.set)`; for a sweep, as `setting`."""
        changes: dict[str, Any] = json.loads(self._changes)
        return changes


class Stress(Findings):
    """What `stress` found."""

    @property
    def levels(self) -> pd.DataFrame:
        """stress.csv: `label`, `key`, `holds_at`, `fails_at`, `low`, `high`, `trials`, `level`, and swept keys."""
        return pd.read_csv(io.StringIO(self._file), dtype={"label": str}, keep_default_na=False, na_values=[""])
