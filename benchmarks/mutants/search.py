"""Finds which faults show at the ports, without a long run for each one that does not."""

import random
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from hermite_hdl.cores.hardware import Hardware

from .netlist import Fault, Planter
from .random_bench import Difference, RandomBench, Round

SHORT_RUN_FRAMES = (50, 400)
FIRST_ROUND_FRAMES = 500

Problem = TypeVar("Problem")


def culprits(
    faults: Sequence[Fault], problem: Callable[[Sequence[Fault]], Problem | None]
) -> dict[Fault, Problem]:
    """Try the faults all at once, and halve a group that has a problem until each stands alone."""
    if not faults:
        return {}
    found = problem(faults)
    if not found:
        return {}
    if len(faults) == 1:
        return {faults[0]: found}
    half = len(faults) // 2
    return culprits(faults[:half], problem) | culprits(faults[half:], problem)


def round_lengths(frames: int) -> list[int]:
    """Split a run into rounds that double in length, so that most faults show in a short one."""
    if frames < 2 * FIRST_ROUND_FRAMES:
        return [frames]
    return [*round_lengths(frames - frames // 2), frames // 2]


def shown_faults(
    hardware: Hardware,
    planter: Planter,
    faults: Sequence[Fault],
    *,
    frames: int,
    groups: int,
    seed: int,
) -> dict[Fault, Difference]:
    """The faults that random traffic shows, each with how it did.

    Each fault first gets a short run of its own. Most of those that are left can never show, so
    they share the long run, in ``groups``. These are drawn anew for each round, since one fault
    might hide another.
    """
    rng = random.Random(seed)
    shown: dict[Fault, Difference] = {}

    def play(bench: RandomBench, length: int, parts: int) -> None:
        traffic = Round(rng.getrandbits(63), length)
        left = [fault for fault in faults if fault not in shown]
        rng.shuffle(left)
        for part in range(parts):
            shown.update(_shown_in(bench, left[part::parts], traffic))

    bench = RandomBench(hardware, planter.plant(faults, "short"), "-O0")
    for length in SHORT_RUN_FRAMES:
        play(bench, length, len(faults))
    if left := [fault for fault in faults if fault not in shown]:
        bench = RandomBench(hardware, planter.plant(left, "long"), "-O2")
        for length in round_lengths(frames):
            play(bench, length, groups)
    return shown


def _shown_in(bench: RandomBench, group: list[Fault], traffic: Round) -> dict[Fault, Difference]:
    if not group:
        return {}
    first = bench.difference(group, traffic)
    if not first:
        return {}
    if len(group) == 1:
        return {group[0]: first}
    # The search for the culprit need not go past the frame at which the group differed.
    found = culprits(group, partial(bench.difference, traffic=traffic, stop=first.frames))
    if found:
        return found | _shown_in(bench, [fault for fault in group if fault not in found], traffic)
    return culprits(group, partial(bench.difference, traffic=traffic))
