from itertools import pairwise

import numpy as np
import pytest

from hermite_cosim.design.ports import standard_ports
from hermite_cosim.stimulus.batch import Batch
from hermite_cosim.stimulus.lengths import Length
from hermite_cosim.stimulus.plan import StimulusPlan
from hermite_cosim.stimulus.source import Timing
from hermite_hdl.cores.hardware import Hardware
from hermite_model import Config

M, INTERVAL, LATENCY = 7, 50, 80
HARDWARE = Hardware(Config(length=M, runtime_threshold=True))


def new_plan(seed=1):
    plan = StimulusPlan(HARDWARE, standard_ports(HARDWARE), seed)
    plan.timing = Timing(INTERVAL, LATENCY, LATENCY)
    return plan


def sent(frames, seed=1):
    return Batch.joined(list(new_plan(seed).own(frames)))


@pytest.fixture(scope="module")
def run():
    return sent(Length.FULL)


def test_seed_fixes_the_frames_and_a_short_run_starts_a_long_one(run):
    for frames in (7, 1400):
        short = sent(frames)
        assert short.whole.sum() == frames
        present = ~short.missing
        assert (short.samples[present] == run.samples[: len(short)][present]).all()
    assert (sent(1400, seed=2).samples[-9:] != short.samples[-9:]).any()


def test_tlast_comes_at_each_word_missing_or_not_after_a_frame_with_or_without_one(run):
    last_missing = run.missing[np.arange(len(run)), run.sizes - 1]
    rows = run.closed & run.whole
    met = zip(run.sizes[rows], last_missing[rows], np.roll(run.closed, 1)[rows], strict=True)
    assert len(set(met)) == M * 2 * 2
    assert set(last_missing[~run.closed & run.whole]) == {False, True}


def test_idles_and_stalls_come_in_every_octave_up_to_65536_cycles_and_at_a_million(run):
    for pauses in (run.idles, np.abs(run.stalls[:, 0])):
        assert {int(cycles).bit_length() for cycles in np.unique(pauses)} >= {*range(18), 21}


def test_arrival_ready_and_reset_each_meet_every_cycle_of_a_frames_passage(run):
    passage = set(range(LATENCY + M))
    delays = {
        r.delay + (r.share * LATENCY + 128) // 256 for r in run.resets if r and not r.words_out
    }
    assert passage <= delays
    assert passage <= set(run.idles[:, 0])
    assert passage <= set(run.stalls[:, 0, 0])
    assert passage <= set(run.stalls[:, 0, -1])
    # Ready also falls in each cycle: it takes one word, and stalls the next.
    assert passage <= set(run.stalls[run.stalls[:, 0, 1] > 0, 0, 0])


def test_reads_and_writes_overlap_in_every_order(run):
    pairs = {
        (first.value is None, second.value is None)
        for accesses in run.accesses
        for first, second in pairwise(accesses)
        if first.posted
    }
    assert len(pairs) == 4


def test_run_with_no_conversion_finishes_every_cross_and_a_history_with_no_reset():
    plan = new_plan()
    batches = list(plan.own(Length.EVERY_CROSS))
    assert all(cross.tried == cross.size for cross in plan.crosses)
    assert plan.total == sum(batch.whole.sum() for batch in batches)
    history = Batch.joined([batch for batch in batches if batch.in_history])
    assert (len(history) > 4096, history.whole.all()) == (True, True)
