"""The ``hermite threshold`` command, which shows eq. 56 in float and in fixed point."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hermite_model import Config
from hermite_model.config.kappa_formats import P_NN, p_nn_code
from hermite_model.golden.kappa import equation_53
from hermite_model.jobs.threshold import KappaValue, ThresholdOptions, kappa_steps
from hermite_model.options import Options, option

from ..command import Answer
from ..output import aligned

_TITLES = {"logarithm": "L", "discriminant": "discriminant", "kappa": "kappa"}


@dataclass(frozen=True, kw_only=True)
class KappaPicture(Options):
    """The picture that the command can draw."""

    plot: Path | None = option(
        None, "Draw kappa's error against P_NN: .png, .svg or .pdf.", metavar="FILE", word=Path
    )


def threshold(options: ThresholdOptions, picture: KappaPicture) -> Answer:
    """Show each step of eq. 56 in float, and in fixed point as the core evaluates it.

    \b
    Example:
      hermite threshold --length 200 --p-nn 0.999 --plot kappa.png
    """
    config = options.config()
    code = p_nn_code(config.p_nn)
    steps = kappa_steps(config, code)
    exact_kappa = equation_53(config.order_count, code * P_NN.lsb)
    lines = list(_lines(config, code, steps, exact_kappa))
    if picture.plot:
        from ..plots import save
        from ..plots.kappa import kappa_error_figure

        save(kappa_error_figure(config), picture.plot)
        lines.append(f"\nWrote {picture.plot}.")

    data: dict[str, Any] = {"config": config.to_dict(), "p_nn_code": code}
    for name, step in steps.items():
        data[name] = {
            "float": float(step.true),
            "fixed": step.fixed,
            "code": step.code,
            "error_lsb": step.error,
        }
    data["equation_53"] = exact_kappa
    return Answer(data, lines)


def _lines(
    config: Config, code: int, steps: dict[str, KappaValue], exact_kappa: float
) -> Iterator[str]:
    yield f"Eq. 56 at M = {config.order_count}, P_NN = {config.p_nn}"
    yield from aligned(
        {
            "P_NN register": f"0x{code:08X} = {code * P_NN.lsb:.12f}",
            "working format": config.kappa_working.describe(),
            "kappa format": config.kappa.describe(),
        }
    )
    yield f"\n  {'':<14}{'float':>15}{'fixed':>15}{'error, LSB':>12}"
    for name, step in steps.items():
        true = float(step.true)
        yield f"  {_TITLES[name]:<14}{true:>15.9f}{step.fixed:>15.9f}{step.error:>+12.2f}"
    yield f"  {'kappa, eq. 53':<14}{exact_kappa:>15.9f}"
