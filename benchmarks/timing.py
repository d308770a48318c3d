"""Processor time, which other work on the machine disturbs less than the clock."""

import math
import os
import resource
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

from threadpoolctl import threadpool_limits


def cpu_seconds() -> float:
    """Of this process, and of the children that have ended."""
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def side_by_side(*jobs: Callable[[], float]) -> list[float]:
    """Each job's answer. They share one processor, so that all meet the same machine."""
    one = {min(os.sched_getaffinity(0))}
    with ProcessPoolExecutor(len(jobs), initializer=_confine, initargs=(one,)) as pool:
        return [run.result() for run in [pool.submit(job) for job in jobs]]


def _confine(processors: set[int]) -> None:
    os.sched_setaffinity(0, processors)
    threadpool_limits(1)


def best_of(rounds: int, *jobs: Callable[[], object]) -> list[float]:
    """Each job's least time. They take turns, so that all meet the same machine."""
    best = [math.inf] * len(jobs)
    for _ in range(rounds):
        for place, job in enumerate(jobs):
            start = cpu_seconds()
            job()
            best[place] = min(best[place], cpu_seconds() - start)
    return best
