"""The one judge of recorded words, wherever they came from."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from hermite_hdl.cores.core import Words
from hermite_hdl.cores.hardware import Hardware
from hermite_model import FixedModel, FixedReconstruction
from hermite_model.fixedpoint.formats import Flags
from hermite_model.own_model import replaced_steps

from ..design.ports import PortMap, full_name
from ..stimulus.batch import Batch, Observation
from .accuracy import GoldenCheck, OwnSteps
from .bins import Subject
from .coverage import Coverage
from .diagnosis import Diagnosis, nodes_on_the_way
from .outcome import Outcome, protocol_failures
from .reference import Reference
from .report import Failure, FailureKind, Mismatch, NodeValues, PlotData, Reach, Report
from .tolerance import Deviations, Tolerance

# Load and transform can settle into alternating intervals, so this is an even number.
_TIMED_INTERVALS = 2
_KEPT_WRONG_FRAMES = 256


class Scoreboard:
    """Frames are numbered in the order sent, those that a reset cuts short included.

    With ``counts_every_frame``, the SQNR and the agreement take in those that are out of range too.
    """

    def __init__(
        self,
        hardware: Hardware,
        ports: PortMap,
        tolerance: Mapping[str, int] | None = None,
        model: FixedModel | None = None,
        *,
        counts_every_frame: bool = False,
    ) -> None:
        self._counts_every_frame = counts_every_frame
        self._hardware, self._config, self._ports = hardware, hardware.config, ports
        model = model or FixedModel(self._config)
        asked = Tolerance.of(tolerance or {}, model, ports)
        self.tolerance, self._golden = asked.on(ports), GoldenCheck(model, asked)
        self._own = None
        if replaced_steps(model):
            self._own = OwnSteps(model, asked, thresholds=hardware.has_threshold)
        self.slack = self._own.slack if self._own else self.tolerance.slack
        """The LSBs by which the design's edges may lie from those of our own steps."""
        self._coverage = Coverage(Subject(hardware, ports, self.tolerance, model))
        self._diagnosis = Diagnosis(self._config, ports)
        self._deviations = Deviations(self._config, self.tolerance)
        self._sent = self._mismatches = self._overflows = 0
        self.frames = 0
        """The whole frames that were compared so far."""
        self.first_mismatch: Mismatch | None = None
        self.failures: list[Failure] = []
        self.latency: int | None = None
        self._interval: int | None = None
        self._worst_latency: int | None = None
        self._own_cycles = int(bool(ports.addressing))  # in which we read one word ahead
        self._statuses: Counter[str] = Counter()
        self._plot_data = PlotData()
        self._nodes: dict[str, NodeValues] = {}
        self._wrong_frames: list[Batch] = []
        self._harm: str | None = None

    def seek(self, frame: int) -> None:
        """Number the next batch's frames from here."""
        self._sent = frame

    @property
    def failed(self) -> bool:
        """Whether anything has gone wrong so far."""
        return bool(self._mismatches or self.failures or self._past_bounds)

    @property
    def _past_bounds(self) -> Failure | None:
        """The first frame that lay too far from the golden model, by its most exact cause."""
        if self._harm:
            return Failure(FailureKind.INNER_OVERFLOW, self._harm)
        if self._own and self._own.failure:
            return Failure(FailureKind.BOUND, self._own.failure)
        # A mismatch says more exactly what is wrong.
        if self._golden.failure and not self._mismatches:
            return Failure(FailureKind.BOUND, self._golden.failure)
        return None

    def judge(self, outcome: Outcome) -> Observation | None:
        """Take in one batch. Returns what the design made of its rows, if it gave any answer."""
        reference, batch = outcome.reference, outcome.batch
        numbers = self._sent + batch.is_frame.cumsum() - batch.is_frame
        self._sent += int(batch.is_frame.sum())
        if not self.failures or outcome.ends_run:
            self.failures += protocol_failures(self._ports, outcome, numbers)
        if not outcome.outputs:
            return None

        main, allowed = outcome.outputs["output"], self.tolerance.allowed(outcome)
        expected = reference.words | {"output": allowed.words}
        wrong = {
            full_name(name, signal): self._compare(outcome, name, signal, expected[name], numbers)
            for name, output in outcome.outputs.items()
            for signal in output.words
        }
        mismatches = [mismatch for _, mismatch in wrong.values() if mismatch]
        # A wrong coefficient spoils T on every word of its frame, so the cause goes first.
        first = min(mismatches, key=lambda mismatch: mismatch.frame, default=None)
        if first and not self.first_mismatch:
            self.first_mismatch = first
            row = int(np.sum(numbers <= first.frame)) - 1
            self._plot(outcome, allowed.words, row, first.frame)
            # Under a tolerance, the later steps start from the design's own values.
            if first.signal == "coefficient" or not self.tolerance:
                self._nodes = nodes_on_the_way(reference, row, first.signal, first.index)
        elif self._plot_data.frame is None:
            self._plot(outcome, allowed.words, 0, int(numbers[0]))
        if not self.frames:
            self._time(outcome)
        self._note_latencies(outcome)

        faulty = np.any([rows for rows, _ in wrong.values()], axis=0)
        if faulty.any() and sum(map(len, self._wrong_frames)) < _KEPT_WRONG_FRAMES:
            samples, missing = reference.fixed.raw("samples")[faulty], reference.missing[faulty]
            self._wrong_frames.append(Batch.of(self._config, "it was wrong", samples, missing))
        unsure = allowed.unsure | (self._own.add(reference, numbers) if self._own else False)
        right = outcome.whole & ~faulty
        excused = reference.out_of_range | unsure
        if "overflow" in main.words:
            excused |= reference.fixed.overflow
        rows = np.flatnonzero(outcome.whole & ~excused)
        self._note_harm(reference, right, numbers)
        self._diagnosis.add(outcome, allowed.words, {mismatch.signal for mismatch in mismatches})
        self._coverage.add(outcome, allowed, right, self.latency or 0)
        self._golden.add(reference, main.words, rows, numbers[rows])
        if self._counts_every_frame:
            unbounded = np.flatnonzero(outcome.whole & excused)
            self._golden.add_out_of_range(reference, main.words, unbounded)
        self._golden.add_failed(
            reference, main.words, np.flatnonzero(outcome.whole & reference.failed)
        )
        if isinstance(reference.fixed, FixedReconstruction):
            self._statuses.update(reference.fixed.status[outcome.whole].tolist())
        self._deviations.add(reference.words["output"], main)
        self.frames += int(outcome.whole.sum())
        self._overflows += int(outcome.whole.sum()) - len(rows)
        return Observation(
            allowed.coefficients, allowed.threshold, outcome.entered, main.cycles[:, 0]
        )

    def report(self, reach: Reach | None = None) -> Report:
        """Sum up all that was judged so far. A simulation also gives its stimulus's ``reach``."""
        reach = reach or Reach()
        failures = list(self.failures)
        if self._past_bounds:
            failures.append(self._past_bounds)
        if not failures and not self.frames:
            failures.append(Failure(FailureKind.INCOMPLETE, "no whole frame came out"))
        if not self.failed and self.frames and reach.frames_due not in (None, self.frames):
            text = f"{self.frames} of {reach.frames_due} frames were compared"
            failures.append(Failure(FailureKind.INCOMPLETE, text))

        if self.failures:
            unreached = "the run stopped early"
        elif self._mismatches:
            unreached = "no frame that reaches it came out right"
        else:
            unreached = reach.unreached
        return Report(
            frames=self.frames,
            mismatches=self._mismatches,
            overflows=self._overflows,
            first_mismatch=self.first_mismatch,
            failures=failures,
            accuracy=self._golden.result(),
            skipped=self._ports.skipped(self._hardware),
            cycles_per_frame=self._interval,
            latency=self.latency,
            worst_latency=self._worst_latency,
            diagnosis=self._diagnosis.result(),
            deviations=self._deviations.result(),
            coverage=self._coverage.bins(unreached),
            plot_data=replace(self._plot_data, errors=self._golden.errors),
            nodes=self._nodes,
            statuses=dict(self._statuses.most_common()),
            wrong_frames=self._wrong_frames,
            crosses=reach.crosses,
            phases_tried=reach.phases_tried,
            short_run=reach.short_run,
            back_to_back=reach.back_to_back,
        )

    def _note_harm(self, reference: Reference, right: Flags, numbers: np.ndarray) -> None:
        """In the ``right`` rows the design equals its datapath, and so shares its overflows."""
        if reference.model.datapath and not self._harm:
            harm = reference.harm(self._ports, self._golden.bounds)
            if (row := harm.first(among=right)) is not None:
                self._harm = f"frame {numbers[row]} shows a bug: {harm.cause(row)}"

    def _compare(
        self, outcome: Outcome, name: str, signal: str, expected: Words, numbers: np.ndarray
    ) -> tuple[Flags, Mismatch | None]:
        """The rows in which a signal is wrong, and its first wrong word."""
        output = outcome.outputs[name]
        differs = (output.words[signal] != expected[signal]) & output.came
        if not differs.any():
            return np.zeros(len(differs), bool), None
        self._mismatches += int(differs.sum())
        place = row, index = divmod(int(differs.argmax()), differs.shape[1])
        wire, ours = self._ports.streams[name][signal], self._hardware.streams[name][signal]
        return differs.any(axis=1), Mismatch(
            int(numbers[row]),
            full_name(name, signal),
            index,
            int(expected[signal][place]),
            int(output.words[signal][place]),
            self._ports.width(wire, ours.width),
            outcome.batch.labels[row],
            int(output.cycles[place]),
        )

    def _plot(self, outcome: Outcome, expected: Words, row: int, frame: int) -> None:
        main, formats = outcome.outputs["output"], self._hardware.definition.formats(self._config)
        if main.came[row, -1]:
            real = (
                {s: formats[s].real(words[s][row]).tolist() for s in words if s in formats}
                for words in (main.words, expected)
            )
            self._plot_data = PlotData({}, frame, *real)

    def _note_latencies(self, outcome: Outcome) -> None:
        """Of each full frame that starts a burst, and that no stall or register holds up."""
        batch = outcome.batch
        free = (np.diff(batch.bursts, prepend=-1) > 0) & outcome.whole & (outcome.entered >= 0)
        free &= (batch.sizes == self._config.length) & (batch.stalls[:, 0, 0] == 0)
        free &= ~batch.stalls[:, 1].any(axis=1) | (len(outcome.outputs) == 1)
        if batch.loading:
            free &= ~batch.loading.late
        if any(access.value is not None for _, access in outcome.reference.accesses):
            return
        if free.any():
            worst = int(outcome.latencies[free].max()) - self._own_cycles
            self._worst_latency = max(worst, self._worst_latency or 0)

    def _time(self, outcome: Outcome) -> None:
        """From the first burst, if nothing in it held the design up."""
        batch, main = outcome.batch, outcome.outputs["output"]
        rows = slice(batch.last_rows[0] + 1)
        starts = main.cycles[rows, 0][main.came[rows, 0]]
        if batch.idles[rows].any() or main.waits[rows].any() or not len(starts) or self.failures:
            return
        if outcome.entered[0] >= 0:
            self.latency = int(outcome.latencies[0]) - self._own_cycles
        if intervals := np.diff(starts)[-_TIMED_INTERVALS:].tolist():
            self._interval = math.ceil(sum(intervals) / len(intervals)) - self._own_cycles
