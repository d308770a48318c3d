"""One frame on its way through the algorithm, in the manner of the paper's Figure 8."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hermite_model.fixedpoint.formats import Flags, Reals

from . import new_figure


def frame_figure(
    title: str,
    frame: Reals,
    coefficients: Reals,
    threshold: float,
    support: Flags,
    rebuilt: tuple[Reals, Reals] | None = None,
) -> Figure:
    """Plot one frame: its samples, its coefficients against T, and anything that was rebuilt.

    ``frame`` has NaN for its gaps; ``threshold`` is NaN for a method that has none.
    ``rebuilt`` holds the amplitudes by order, and the signal.
    """
    figure = new_figure(11, 6.4 if rebuilt else 3.4)
    figure.suptitle(title)
    axes = figure.subplots(2 if rebuilt else 1, 2, squeeze=False).ravel()
    places, gaps = np.arange(len(frame)), np.isnan(frame)
    axes[0].plot(places, frame, ".-", linewidth=0.8, markersize=3, label="available")
    axes[0].plot(
        places[gaps], 0 * places[gaps], "x", color="tab:red", markersize=4, label="missing"
    )
    axes[0].set(title="(a) The samples", xlabel="m")
    _stems(axes[1], np.abs(coefficients), support)
    if not np.isnan(threshold):
        axes[1].axhline(threshold, color="tab:red", linestyle="--", linewidth=1, label="threshold")
    axes[1].set(title="(b) |c|, with zeros in the gaps")
    if rebuilt:
        amplitudes, signal = rebuilt
        _stems(axes[2], amplitudes, support)
        axes[2].set(title="(c) The rebuilt amplitudes")
        axes[3].plot(places, signal, linewidth=1, color="tab:green", label="rebuilt")
        axes[3].plot(places, frame, ".", markersize=3, label="available")
        axes[3].set(title="(d) The rebuilt signal", xlabel="m")
    for panel in axes:
        panel.margins(y=0.2)
        panel.legend(loc="upper right", ncols=2, fontsize="small")
    return figure


def _stems(axes: Axes, values: Reals, support: Flags) -> None:
    orders = np.arange(len(values))
    axes.vlines(orders, 0, values, linewidth=0.8)
    axes.plot(orders[support], values[support], "o", color="tab:green", markersize=4, label="kept")
    axes.set(xlabel="order p")
