import numpy as np
import pytest

from hermite_cosim.debugging import shrinking
from hermite_cosim.debugging.replays import keep_replay, read_replay
from hermite_cosim.design.sources import generated_design
from hermite_cosim.runs import Bench, Run, RunSettings
from hermite_hdl.cores.hardware import Hardware
from hermite_model import Config


@pytest.mark.parametrize(
    "hardware",
    [
        Hardware(Config(length=5, runtime_threshold=True)),
        pytest.param(
            Hardware(Config(length=5, max_components=2), core="reconstructor"),
            marks=pytest.mark.long,
        ),
    ],
    ids=["registers", "two outputs"],
)
def test_right_design_passes_whatever_is_left_out_of_a_run(hardware):
    """Otherwise a shrunk failure could be one of the stimulus, and not of the design."""
    rng = np.random.default_rng(0)
    with generated_design(hardware) as design, Bench.of(hardware, design) as bench:
        run = Run(bench, RunSettings(frames=2500))
        batches = [outcome.batch for _, outcome in run.outcomes()]
        rows = [
            shrinking._Row(n, row) for n, each in enumerate(batches) for row in range(len(each))
        ]
        for share in (0.1, 0.6):
            some_rows = [row for row in rows if rng.random() < share]
            fewer = shrinking._with_rows(batches, some_rows, hardware.frame_words)
            some_events = [event for event in shrinking._events(fewer) if rng.random() < share]
            excerpt = run.excerpt(0, shrinking._with_events(fewer, some_events))
            stored = read_replay(keep_replay(excerpt, bench.wiring), bench.wiring)
            report = bench.run(RunSettings(frames=stored)).report
            assert (report.problems, report.frames > 1500 * share) == ([], True)
