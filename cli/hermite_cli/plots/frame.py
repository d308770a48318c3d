"""One frame on its way through the algorithm, in the manner of the paper's Figure 8."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hermite_model.fixedpoint.formats import Flags, Reals

from . import new_figure


def frame_figure(
    title: str,
    *,
    samples: Reals,
    coefficients: Reals,
    threshold: float,
    support: Flags,
    rebuilt: tuple[Reals, Reals] | None = None,
) -> Figure:
    """Plot one frame: its samples, its coefficients against T, and anything that was rebuilt.

    ``samples`` has NaN for its gaps; ``threshold`` is NaN for a method that has none.
    ``rebuilt`` holds the amplitudes by order, and the signal.
    """
    figure = new_figure(11, 6.4 if rebuilt else 3.4)
    figure.suptitle(title)
    panels = figure.subplots(2 if rebuilt else 1, 2, squeeze=False)
    places = np.arange(len(samples))
    gaps = places[np.isnan(samples)]

    left, right = panels[0]
    left.plot(places, samples, ".-", linewidth=0.8, markersize=3, label="available")
    left.plot(gaps, np.zeros_like(gaps), "x", color="tab:red", markersize=4, label="missing")
    left.set(title="(a) The samples", xlabel="m")
    _stems(right, np.abs(coefficients), support)
    if not np.isnan(threshold):
        right.axhline(threshold, color="tab:red", linestyle="--", linewidth=1, label="threshold")
    right.set(title="(b) |c|, with zeros in the gaps")

    if rebuilt:
        amplitudes, signal = rebuilt
        left, right = panels[1]
        _stems(left, amplitudes, support)
        left.set(title="(c) The rebuilt amplitudes")
        right.plot(places, signal, linewidth=1, color="tab:green", label="rebuilt")
        right.plot(places, samples, ".", markersize=3, label="available")
        right.set(title="(d) The rebuilt signal", xlabel="m")

    for panel in panels.flat:
        panel.margins(y=0.2)
        panel.legend(loc="upper right", ncols=2, fontsize="small")
    return figure


def _stems(axes: Axes, values: Reals, support: Flags) -> None:
    orders = np.arange(len(values))
    axes.vlines(orders, 0, values, linewidth=0.8)
    axes.plot(orders[support], values[support], "o", color="tab:green", markersize=4, label="kept")
    axes.set(xlabel="order p")
