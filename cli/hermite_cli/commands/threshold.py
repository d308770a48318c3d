"""The ``hermite threshold`` command, which shows eq. 56 in float and in fixed point."""

from dataclasses import dataclass
from pathlib import Path

from hermite_model.config.kappa_formats import P_NN, p_nn_code
from hermite_model.golden.kappa import equation_53
from hermite_model.jobs.threshold import ThresholdOptions, kappa_steps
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
    config, plot = options.config(), picture.plot
    code = p_nn_code(config.p_nn)
    steps, exact = kappa_steps(config, code), equation_53(config.order_count, code * P_NN.lsb)
    if plot:
        from ..plots import save
        from ..plots.kappa import kappa_error_figure

        save(kappa_error_figure(config), plot)
    records = {
        name: {"float": float(s.true), "fixed": s.fixed, "code": s.code, "error_lsb": s.error}
        for name, s in steps.items()
    }
    facts = {
        "P_NN register": f"0x{code:08X} = {code * P_NN.lsb:.12f}",
        "working format": config.kappa_working.describe(),
        "kappa format": config.kappa.describe(),
    }
    return Answer(
        {"config": config.to_dict(), "p_nn_code": code, **records, "equation_53": exact},
        [
            f"Eq. 56 at M = {config.order_count}, P_NN = {config.p_nn}",
            *aligned(facts),
            f"\n  {'':<14}{'float':>15}{'fixed':>15}{'error, LSB':>12}",
            *(
                f"  {_TITLES[name]:<14}{float(s.true):>15.9f}{s.fixed:>15.9f}{s.error:>+12.2f}"
                for name, s in steps.items()
            ),
            f"  {'kappa, eq. 53':<14}{exact:>15.9f}",
            *([f"\nWrote {plot}."] if plot else []),
        ],
    )
