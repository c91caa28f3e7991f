"""Drawing a chart on matplotlib's axes. Nothing here imports matplotlib."""

from typing import Any

import numpy as np

from . import _native


def draw(chart: _native.Chart, ax: Any) -> None:
    """A line for each median, a band for its range, and a cross where it diverged."""
    (x_label, x_is_log), (y_label, y_is_log) = chart.axes()
    floor = chart.floor()
    is_below_floor = False
    for name, columns in chart.curves():
        x, y, low, high = np.array(columns)
        (line,) = ax.plot(x, np.where(np.isfinite(y), y, np.nan), label=name, marker="o" if len(x) < 12 else "")
        colour = line.get_color()
        if (low < high).any():
            ax.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)
        for end in np.flatnonzero(np.isfinite(y[:-1]) & np.isinf(y[1:])):
            ax.plot(x[end], y[end], "x", color=colour)
        is_below_floor |= floor > 0 and bool((y < floor).any())
    ax.set(xlabel=x_label, ylabel=y_label, xscale="log" if x_is_log else "linear")
    ax.set(yscale="log" if y_is_log else "linear")
    if is_below_floor and ax.get_ylim()[1] > floor:  # What lies below the accuracy of x* is not known.
        ax.set_ylim(bottom=floor)
    ax.legend()
