"""Drawing a chart on matplotlib's axes. Nothing here imports matplotlib."""

from typing import Any

import numpy as np

from . import _native

# Up to so many values along the bottom, each gets a marker and a tick.
_FEW = 12


def draw(chart: _native.Chart, ax: Any) -> None:
    """A line for each median, a band for its range, and a cross where it diverged."""
    (x_label, x_is_log), (y_label, y_is_log) = chart.axes()
    ax.set(xlabel=x_label, xscale="log" if x_is_log else "linear")
    ax.set(ylabel=y_label, yscale="log" if y_is_log else "linear")
    curves = [(name, np.array(columns)) for name, columns in chart.curves()]
    x_values, *y_values = np.concatenate([np.empty((4, 0)), *(columns for _, columns in curves)], axis=1)
    places = np.unique(x_values[np.isfinite(x_values)])
    drawn = np.concatenate(y_values)
    drawn = drawn[np.isfinite(drawn)]
    # The band of a trial that diverged, or missed the target, reaches the edge of all that is drawn.
    edges = (drawn.min(), drawn.max()) if drawn.size else (0, 0)
    for name, (x, y, low, high) in curves:
        (line,) = ax.plot(x, np.where(np.isfinite(y), y, np.nan), label=name, marker="o" if len(places) <= _FEW else "")
        colour = line.get_color()
        if (low < high).any():
            ax.fill_between(x, np.clip(low, *edges), np.clip(high, *edges), color=colour, alpha=0.2, linewidth=0)
        ends = np.flatnonzero(np.isfinite(y[:-1]) & np.isinf(y[1:]))
        ax.scatter(x[ends], y[ends], marker="x", color=colour)
    if x_is_log and len(places) <= _FEW:
        ticks = places[places > 0]
        ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        ax.set_xticks([], minor=True)
    if edges[0] < chart.floor() < edges[1] and chart.floor() > 0:  # What lies below the accuracy of x* is not known.
        ax.set_ylim(bottom=chart.floor())
    ax.legend()
