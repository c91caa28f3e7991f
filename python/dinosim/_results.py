"""A study's results, as frames, arrays and figures."""

import base64
import functools
import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from . import _axes, _native
from ._arrays import Array
from ._model import trained
from ._where import shown

_COUNTS = ("round", "messages_sent", "messages_lost")


class Figure:
    """A figure. A notebook shows it, and `save` writes it."""

    def __init__(self, svg: str, pdf: bytes) -> None:
        self.svg = svg
        self.pdf = pdf

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes it as SVG or PDF, by the path's ending."""
        contents = {".svg": self.svg.encode(), ".pdf": self.pdf}.get(Path(path).suffix.lower())
        if contents is None:
            raise ValueError(f"{path} ends in neither .svg nor .pdf")
        Path(path).write_bytes(contents)

    def _repr_svg_(self) -> str:
        return self.svg

    def _image(self) -> str:
        return f'<img alt="figure" src="data:image/svg+xml;base64,{base64.b64encode(self.svg.encode()).decode()}">'


def text_frame(cells: list[list[str]]) -> pd.DataFrame:
    """From a header and rows."""
    return pd.DataFrame(cells[1:], columns=cells[0])


def _cell(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value)


class Results:
    """The finished runs of a study. In a notebook they show their table and main figure."""

    def __init__(self, stored: _native.Stored, folder: Path | None, sweep: Mapping[str, Any]) -> None:
        self._sweep = sweep
        self._stored = stored
        self._runs: list[dict[str, Any]] = json.loads(stored.summaries())
        self.folder = folder
        """The results folder, if there is one."""

    def __getstate__(self) -> tuple[Any, ...]:
        """All the runs, so that a copy needs no folder."""
        return self._stored.parts(), self.folder, self._sweep

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        parts, folder, sweep = state
        Results.__init__(self, _native.Stored.restored(*parts), folder, sweep)

    def _swept(self, where: Mapping[str, Any] | None) -> dict[str, Any]:
        return {key: shown(self._sweep, key, value) for key, value in (where or {}).items()}

    @functools.cached_property
    def metrics(self) -> pd.DataFrame:
        """The rows of every run, as metrics.csv holds them."""
        frames = []
        for run, (columns, rows) in zip(self._runs, self._stored.series(), strict=True):
            frame = pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(_COUNTS, "int64"))
            frame.insert(0, "trial", run["trial"])
            frame.insert(0, "label", run["label"])
            frames.append(frame.assign(**run["sweep"]))
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()

    @functools.cached_property
    def summary(self) -> pd.DataFrame:
        """One row a run, as summary.json holds them, with a column for each swept key."""
        rows = [{key: value for key, value in run.items() if key != "sweep"} | run["sweep"] for run in self._runs]
        frame = pd.DataFrame(rows)
        metrics = {column for columns, _ in self._stored.series() for column in columns} - {*_COUNTS, "bits"}
        return frame.astype(dict.fromkeys(metrics, "float64"))

    def _place(self, label: str, trial: int, where: Mapping[str, Any] | None) -> int:
        """That of one run."""
        wanted = self._swept(where)

        def fits(run: dict[str, Any]) -> bool:
            swept = all(run["sweep"].get(key) == value for key, value in wanted.items())
            return swept and (run["label"], run["trial"]) == (label, trial)

        found = [place for place, run in enumerate(self._runs) if fits(run)]
        if not found:
            labels = list(dict.fromkeys(run["label"] for run in self._runs))
            swept = {key: list(dict.fromkeys(run["sweep"].get(key) for run in self._runs)) for key in wanted}
            choices = f"the labels are {labels}" + (f", and the swept values {swept}" if swept else "")
            raise KeyError(f"there is no such run of {label!r} in trial {trial}; {choices}")
        if len(found) > 1:
            raise KeyError(
                f"{len(found)} runs of the sweep fit; choose one, as with where={self._runs[found[0]]['sweep']}"
            )
        return found[0]

    def states(self, label: str, trial: int = 0, where: Mapping[str, Any] | None = None) -> Array:
        """The agents' final estimates, one a row. In a sweep, `where` gives the swept values or their labels."""
        return self._stored.states(self._place(label, trial, where))

    def model(
        self, label: str, trial: int = 0, agent: int | None = None, where: Mapping[str, Any] | None = None
    ) -> Any:
        """The trained module or pytree of a `Model`: one agent's, or by default the honest agents' mean.

        It is unpickled from the results, which can run code.
        """
        place = self._place(label, trial, where)
        stored = self._stored.model(place)
        if stored is None:
            raise ValueError("the objective of this run is no dinosim.Model; `states` has its final estimates")
        if not stored:
            raise ValueError("the network could not be pickled; `states` has its parameters, one after another")
        return trained(stored, self._stored.states(place), agent, self._runs[place].get("attackers", ()))

    def plot(
        self,
        y: str | None = None,
        x: str | None = None,
        *,
        labels: Sequence[str] = (),
        where: Mapping[str, Any] | None = None,
        xscale: str | None = None,
        yscale: str | None = None,
        ax: Any = None,
    ) -> Any:
        """`y` against `x`: by default the residual, against rounds in lock-step and otherwise time.

        Each is a column, or a formula such as "250 * round + gradients". If `x` is a swept key, `y` is taken at each
        run's end. `labels` and `where` choose among the algorithms and the swept values. A scale is "linear" or
        "log". It returns a `Figure`; or with `ax`, draws on those axes of matplotlib, and returns them.
        """
        values = [(key, _cell(value)) for key, value in self._swept(where).items()]
        chosen = [labels] if isinstance(labels, str) else list(labels)
        x, y = ("round" if name == "rounds" else name for name in (x, y))
        chart = self._stored.chart((x, y), chosen, values, (xscale, yscale))
        if ax is None:
            return Figure(*chart.drawn())
        _axes.draw(chart, ax)
        return ax

    def __repr__(self) -> str:
        return self._stored.table()[0]

    def _repr_html_(self) -> str:
        table: str = text_frame(self._stored.table()[1]).to_html(index=False)
        return table + (self.plot()._image() if self._runs else "")
