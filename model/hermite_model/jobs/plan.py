"""How many samples a described signal needs, or a user's own frames."""

from dataclasses import dataclass, replace
from pathlib import Path

from ..config import Config
from ..config.keys import DETECTION_STEPS, Effect
from ..config.settings import Settings, settings_group
from ..config.usage import Usage
from ..errors import InputError
from ..inputs import Reading
from ..limits import MAX_SAMPLES
from ..methods import method_of
from ..options import Options, group, option, seed_option
from ..results import Progress
from ..signals import SignalOptions, SparseSignal, check_available, described_signal
from ..statistics.own_frames import DEFAULT_SQNR_DB, FramePlan, plan_frames
from ..statistics.planning import Plan, make_plan

_GOLDEN = Usage(effects=[Effect.GOLDEN], also=["sample"])


@dataclass(frozen=True, kw_only=True)
class PlanOptions(Options):
    """The options of ``hermite plan``."""

    input: Path | None = option(
        None, "Whole frames of your own, to drop from.", metavar="FILE", word=Path
    )
    sqnr: float | None = option(
        None, "With --input, what a frame must keep. Default: 20.", metavar="DB", word=float
    )
    target: float = option(
        0.01, "The probability of a miss that you accept.", metavar="P", word=float
    )
    trials: int | None = option(
        None, "Frames to simulate. Default: up to 5,000.", metavar="N", limits=(1, MAX_SAMPLES)
    )
    seed: int = seed_option("For the gaps and the noise.")
    signal: SignalOptions = group(SignalOptions)
    reading: Reading = group(Reading)
    settings: Settings = settings_group(_GOLDEN)


def plan_for_input(options: PlanOptions, progress: Progress) -> tuple[Config, FramePlan]:
    """Find how many samples the frames of ``input`` need."""
    losses = options.signal
    losses.refuse_beside_input()
    config, frames, _ = options.reading.read(options.input, options.settings.given())
    # The threshold's own figures are given whatever the method.
    usage = replace(_GOLDEN, steps=DETECTION_STEPS | method_of(config).steps)
    usage.warn("the plan", config, among=options.settings.keys)
    check_available(losses.available, config.length)
    plan = plan_frames(
        config,
        frames,
        losses.available,
        sqnr=DEFAULT_SQNR_DB if options.sqnr is None else options.sqnr,
        target=options.target,
        trials=options.trials,
        seed=options.seed,
        burst=losses.burst,
        progress=progress,
    )
    return config, plan


def plan_for_signal(options: PlanOptions, progress: Progress) -> tuple[Config, SparseSignal, Plan]:
    """Find how many samples the described signal needs, which by default is Example 5."""
    options.reading.refuse_without_input()
    if options.sqnr is not None:
        raise InputError("`sqnr` concerns your own frames, and needs `input`")
    config = options.settings.resolved()
    if not method_of(config).detects:
        raise InputError("prior: a plan is for finding a signal's orders, which a prior leaves out")
    if config.is_truncated:
        raise InputError(
            "highest_order: the paper's statistics hold for all M orders; leave it out"
        )
    usage = Usage(steps=DETECTION_STEPS, effects=[Effect.GOLDEN])
    usage.warn("the plan for a described signal", config, among=options.settings.keys)
    described = options.signal
    check_available(described.available, config.length)
    signal = described_signal(config.length, described.orders, described.amplitudes)
    plan = make_plan(
        config,
        signal,
        described.available,
        target=options.target,
        trials=options.trials,
        seed=options.seed,
        burst=described.burst,
        progress=progress,
    )
    return config, signal, plan
