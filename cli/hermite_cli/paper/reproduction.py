"""All the experiments, in the paper's order."""

from collections.abc import Callable

from threadpoolctl import threadpool_limits

from .detection import example_3, example_4
from .experiment import Effort, Findings
from .histograms import figure_2, figure_3
from .reconstruction import example_5, recovery
from .variances import example_1, example_2, figure_1

EXPERIMENTS = (
    *(figure_1, figure_2, figure_3),
    *(example_1, example_2, example_3, example_4, example_5, recovery),
)


def reproduce(options: Effort, progress: Callable[[int, int], None]) -> Findings:
    """Run every experiment, and gather their findings."""
    findings = Findings()
    # On matrices this small, more threads mostly wait for each other.
    with threadpool_limits(1):
        for done, experiment in enumerate(EXPERIMENTS):
            progress(done, len(EXPERIMENTS))
            findings += experiment(options)
    return findings
