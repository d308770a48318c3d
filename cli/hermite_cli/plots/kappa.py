"""κ's error against P_NN, for several working widths."""

import numpy as np
from matplotlib.figure import Figure

from hermite_model import Config, Format
from hermite_model.config.kappa_formats import INTEGER_BITS, LEAST_FRACTION, P_NN_RANGE, p_nn_code
from hermite_model.jobs.threshold import kappa_steps
from hermite_model.limits import MAX_WIDTH

from . import new_figure

_POINTS = 250
# The narrower formats that are plotted have this many bits fewer than the one in use.
_FEWER_BITS = (10, 8, 6, 4)


def kappa_error_figure(config: Config) -> Figure:
    """Plot κ's error against P_NN, for the working format in use and a few narrower ones."""
    least, most = P_NN_RANGE
    p_nn = 1 - np.geomspace(1 - least, 1 - most, _POINTS)
    figure = new_figure(9, 4.8)
    axes = figure.subplots()
    for fmt in (*_narrower_than(config.kappa_working), config.kappa_working):
        variant = config.replace(kappa_working=fmt)
        errors = [abs(kappa_steps(variant, p_nn_code(p))["kappa"].error) for p in p_nn]
        chosen = fmt == config.kappa_working
        mark = " (in use)" if chosen else ""
        label = f"{fmt}, {fmt.width} bits{mark}: at most {max(errors):.2f}"
        axes.plot(
            1 - p_nn, errors, ".", markersize=4, label=label, color="black" if chosen else None
        )
    axes.axhline(1, color="grey", linestyle="--", linewidth=1, label="1 LSB")
    axes.set_xscale("log")
    axes.set_yscale("symlog", linthresh=1)
    axes.yaxis.set_major_formatter("{x:g}")
    decades = 10.0 ** -np.arange(1, 7)
    ticks = [0.5, *decades]
    axes.set_xticks(ticks, [f"{1 - tick:g}" for tick in ticks])
    axes.invert_xaxis()
    axes.minorticks_off()
    axes.set_ylim(bottom=0)
    axes.set_xlabel("$P_{NN}$")
    axes.set_ylabel(f"|error of κ| in LSBs of {config.kappa}")
    axes.set_title(f"κ in fixed point against eq. 56, M = {config.order_count}")
    figure.legend(loc="outside right center", title="Working format", markerscale=2)
    return figure


def _narrower_than(working: Format) -> list[Format]:
    """A few working formats with fewer fraction bits, of those that a core can have."""
    formats = []
    for fewer in _FEWER_BITS:
        fraction = working.fraction - fewer
        width = INTEGER_BITS + fraction
        if fraction >= LEAST_FRACTION and width <= MAX_WIDTH:
            formats.append(Format(signed=False, width=width, fraction=fraction))
    return formats
