"""Processor time, which other work on the machine disturbs less than the clock."""

import math
import resource
from collections.abc import Callable


def cpu_seconds() -> float:
    """Of this process, and of the children that have ended."""
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def best_of(rounds: int, *jobs: Callable[[], object]) -> list[float]:
    """Each job's least time. They take turns, so that all meet the same machine."""
    best = [math.inf] * len(jobs)
    for _ in range(rounds):
        for place, job in enumerate(jobs):
            start = cpu_seconds()
            job()
            best[place] = min(best[place], cpu_seconds() - start)
    return best
