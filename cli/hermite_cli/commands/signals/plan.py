"""The ``hermite plan`` command, which finds how many samples a signal needs."""

from pathlib import Path
from typing import Annotated, Any

import typer

from hermite_model import InputError
from hermite_model.inputs import Reading
from hermite_model.limits import MAX_SEED
from hermite_model.signals import check_available, described_signal

from ...command import Answer
from ...options.common import ConfigFlags
from ...options.reading import ReadingFlags
from ...options.signal import SignalFlags
from ...output import progress


def plan(
    described: SignalFlags,
    reading: ReadingFlags,
    settings: ConfigFlags,
    input_file: Annotated[
        Path | None,
        typer.Option("--input", metavar="FILE", help="Whole frames of your own, to drop from."),
    ] = None,
    sqnr: Annotated[
        float | None,
        typer.Option(metavar="DB", help="With --input, what a frame must keep. Default: 20."),
    ] = None,
    target: Annotated[
        float, typer.Option(metavar="P", help="The probability of a miss that you accept.")
    ] = 0.01,
    trials: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Frames to simulate. Default: up to 5,000."),
    ] = None,
    seed: Annotated[
        int, typer.Option(min=0, max=MAX_SEED, metavar="S", help="For the gaps and the noise.")
    ] = 0,
) -> Answer:
    """Find how many samples a signal needs: by eq. 51 and 52, and by simulating the threshold.

    Without --orders or --input, the signal is the paper's Example 5. Without --available, the
    probabilities are those at the samples needed.

    \b
    Example:
      hermite plan --orders 20,54,94,162,192 --amplitudes 1,0.7,0.5,0.3,0.2 --available 154
    """
    from hermite_model.statistics import make_plan, plan_frames

    from ...reports import planning

    given, available, burst = described.keywords(), described.available, described.burst
    options: dict[str, Any] = {"target": target, "trials": trials, "seed": seed, "burst": burst}
    if input_file:
        if described.orders or described.amplitudes:
            raise InputError("give either --input or a signal's description, not both")
        config, frames = Reading(**vars(reading)).read(input_file, settings.given())
        check_available(available, config.length)
        options |= {} if sqnr is None else {"sqnr": sqnr}
        with progress("Evaluating", "Simulating") as advance:
            own = plan_frames(config, frames, available, progress=advance, **options)
        data, lines = planning.frames_data(own, seed), planning.frames_lines(config, own, burst)
        return Answer({"config": config.to_dict(), "burst": burst, **data}, lines)

    Reading(**vars(reading)).refuse_without_input()
    if sqnr is not None:
        raise InputError("--sqnr concerns your own frames, and needs --input")
    config = settings.config()
    if config.prior:
        raise InputError("prior: a plan is for finding a signal's orders, which a prior leaves out")
    if config.is_truncated:
        raise InputError(
            "highest_order: the paper's statistics hold for all M orders; leave it out"
        )
    check_available(available, config.length)
    signal = described_signal(config.length, given["orders"], given["amplitudes"])
    with progress("Evaluating", "Simulating") as advance:
        result = make_plan(config, signal, available, progress=advance, **options)
    data = {
        "config": config.to_dict(),
        "burst": burst,
        **planning.signal_data(signal, result, seed),
    }
    return Answer(data, planning.signal_lines(config, signal, result, burst))
