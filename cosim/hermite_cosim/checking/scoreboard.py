"""The one judge of recorded words, wherever they came from."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from hermite_hdl.cores.hardware import Hardware
from hermite_model import FixedModel, FixedReconstruction, InputError
from hermite_model.fixedpoint.formats import Flags
from hermite_model.own_model import replaced_steps

from ..design.ports import PortMap
from ..stimulus.batch import Batch, Counts, Observation
from .accuracy import GoldenCheck, OwnSteps
from .bins import Subject
from .coverage import Coverage
from .diagnosis import Diagnosis
from .mismatches import MismatchLog, compare
from .outcome import Outcome, protocol_failures
from .reference import Reference
from .report import Failure, FailureKind, Mismatch, Reach, Report
from .timing import TimingMonitor
from .tolerance import Allowed, Deviations, Tolerance


class Scoreboard:
    """Judges the outcomes of a run batch by batch, and sums them up in a report.

    Frames are numbered in the order sent, those that a reset cuts short included. With
    ``counts_every_frame``, the SQNR and the agreement take in those that are out of range too.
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
        config = hardware.config
        model = model or FixedModel(config)
        if tolerance and hardware.sparse:
            raise InputError("`tolerance` needs every coefficient, so it cannot go with `sparse`")
        asked = Tolerance.of(tolerance or {}, model, ports)
        self._hardware = hardware
        self._ports = ports
        self._counts_every_frame = counts_every_frame
        self.tolerance = asked.on(ports)

        self._golden = GoldenCheck(model, asked)
        self._own_steps = None
        if replaced_steps(model):
            self._own_steps = OwnSteps(model, asked, thresholds=hardware.has_threshold)
        self._mismatches = MismatchLog(hardware, self.tolerance)
        self._timing = TimingMonitor(config.length, ports)
        self._coverage = Coverage(Subject(hardware, ports, self.tolerance, model))
        self._diagnosis = Diagnosis(config, ports)
        self._deviations = Deviations(config, self.tolerance)

        self.slack = self._own_steps.slack if self._own_steps else self.tolerance.slack
        """The LSBs by which the design's edges may lie from those of our own steps."""
        self.frames = 0
        """The whole frames that were compared so far."""
        self.failures: list[Failure] = []
        """What has gone wrong on the ports."""
        self._next_number = 0
        self._overflows = 0
        self._lost_pulses = 0 if hardware.has_front_end else None
        self._statuses: Counter[str] = Counter()
        self._inner_overflow: str | None = None

    @property
    def first_mismatch(self) -> Mismatch | None:
        """The first value that was not the expected one."""
        return self._mismatches.first

    @property
    def first_wrong_row(self) -> int | None:
        """The row of that value in its batch."""
        return self._mismatches.first_row if self._mismatches.first else None

    @property
    def failed(self) -> bool:
        """Whether anything has gone wrong so far."""
        return bool(self._mismatches.count or self.failures or self._bound_failure)

    def seek(self, frame: int) -> None:
        """Number the next batch's frames from here."""
        self._next_number = frame

    def judge(self, outcome: Outcome) -> Observation | None:
        """Take in one batch. Returns what the design made of its rows, if it gave any answer."""
        numbers = self._number_rows(outcome.batch)
        if not self.failures or outcome.ends_run:
            self.failures += protocol_failures(self._ports, outcome, numbers)
        if not outcome.outputs:
            return None

        allowed = self.tolerance.allowed(outcome)
        comparison = compare(
            self._hardware, self._ports, outcome, allowed=allowed.words, numbers=numbers
        )
        right = outcome.whole & ~comparison.wrong_rows
        self._mismatches.add(outcome, comparison, allowed=allowed.words, numbers=numbers)
        self._measure_timing(outcome)
        self._hold_to_golden(outcome, allowed, numbers)
        self._check_inner_overflows(outcome.reference, right, numbers)
        self._diagnosis.add(outcome, allowed.words, comparison.wrong_signals)
        self._coverage.add(outcome, allowed, right, latency=self._timing.latency or 0)
        self._deviations.add(outcome.reference.words["output"], outcome.outputs["output"])
        self._count_frames(outcome)
        return Observation(
            coefficients=allowed.coefficients,
            threshold=allowed.threshold,
            accepted=outcome.accepted,
            left=[output.cycles for output in outcome.outputs.values()],
            changes=outcome.recording.changes,
        )

    def report(self, reach: Reach | None = None) -> Report:
        """Sum up all that was judged so far. A simulation also gives its stimulus's ``reach``."""
        reach = reach or Reach()
        if self.failures:
            unreached = "the run stopped early"
        elif self._mismatches.count:
            unreached = "no frame that reaches it came out right"
        else:
            unreached = reach.unreached
        return Report(
            frames=self.frames,
            mismatches=self._mismatches.count,
            overflows=self._overflows,
            first_mismatch=self._mismatches.first,
            failures=self._all_failures(reach.frames_due),
            accuracy=self._golden.result(),
            skipped=self._ports.skipped(self._hardware),
            cycles_per_frame=self._timing.interval,
            latency=self._timing.latency,
            worst_latency=self._timing.worst_latency,
            diagnosis=self._diagnosis.result(),
            deviations=self._deviations.result(),
            coverage=self._coverage.bins(unreached),
            plot_data=replace(self._mismatches.plot_data, errors=self._golden.errors),
            nodes=self._mismatches.nodes,
            statuses=dict(self._statuses.most_common()),
            wrong_signals=frozenset(self._mismatches.signals),
            wrong_frames=self._mismatches.wrong_frames,
            crosses=reach.crosses,
            phases_tried=reach.phases_tried,
            timing_events=reach.timing_events,
            rare_cycles=reach.rare_cycles,
            frames_without_reset=reach.frames_without_reset,
            short_run=reach.short_run,
            back_to_back=reach.back_to_back,
            clocks=reach.clocks,
            longest_packet=reach.longest_packet,
            lost_pulses=self._lost_pulses,
        )

    def _number_rows(self, batch: Batch) -> Counts:
        """Give each row its number in the run. One that makes no frame shares that of the next."""
        frames_before = batch.is_frame.cumsum() - batch.is_frame
        numbers = self._next_number + frames_before
        self._next_number += int(batch.is_frame.sum())
        return numbers

    def _measure_timing(self, outcome: Outcome) -> None:
        if not self.frames and not self.failures:
            self._timing.time_first_burst(outcome)
        self._timing.add(outcome)

    def _hold_to_golden(self, outcome: Outcome, allowed: Allowed, numbers: Counts) -> None:
        """Hold the frames in range to the golden model's bounds, and count the others."""
        reference = outcome.reference
        words = outcome.outputs["output"].words
        if reference.is_sparse and "coefficient" in words:
            # An empty word stands for no coefficient.
            own = reference.fixed.raw("coefficients")
            words = words | {
                "coefficient": np.where(reference.fixed.detected, words["coefficient"], own)
            }
        has_no_bound = reference.out_of_range | allowed.may_overflow
        if self._own_steps:
            has_no_bound |= self._own_steps.add(reference, numbers)
        if "overflow" in words:
            has_no_bound |= reference.fixed.overflow

        in_range = np.flatnonzero(outcome.whole & ~has_no_bound)
        out_of_range = np.flatnonzero(outcome.whole & has_no_bound)
        self._golden.add(reference, words, in_range, numbers[in_range])
        if self._counts_every_frame:
            self._golden.add_out_of_range(reference, words, out_of_range)
        self._golden.add_failed(reference, words, np.flatnonzero(outcome.whole & reference.failed))
        self._overflows += len(out_of_range)

    def _check_inner_overflows(self, reference: Reference, right: Flags, numbers: Counts) -> None:
        """Note the first overflow of a datapath's node that spoils an output.

        In the ``right`` rows the design equals its datapath, and so shares its overflows.
        """
        if self._inner_overflow or not reference.model.datapath:
            return
        harm = reference.harm(self._ports, self._golden.bounds)
        row = harm.first(among=right)
        if row is not None:
            self._inner_overflow = f"frame {numbers[row]} shows a bug: {harm.cause(row)}"

    def _count_frames(self, outcome: Outcome) -> None:
        self.frames += int(outcome.whole.sum())
        if self._lost_pulses is not None:
            self._lost_pulses += len(outcome.sent) - len(outcome.batch)
        fixed = outcome.reference.fixed
        if isinstance(fixed, FixedReconstruction):
            self._statuses.update(fixed.status[outcome.whole].tolist())

    @property
    def _bound_failure(self) -> Failure | None:
        """The first frame that lay too far from the golden model, by its most exact cause."""
        if self._inner_overflow:
            return Failure(FailureKind.INNER_OVERFLOW, self._inner_overflow)
        if self._own_steps and self._own_steps.failure:
            return Failure(FailureKind.BOUND, self._own_steps.failure)
        # A mismatch says more exactly what is wrong.
        if self._golden.failure and not self._mismatches.count:
            return Failure(FailureKind.BOUND, self._golden.failure)
        return None

    def _all_failures(self, frames_due: int | None) -> list[Failure]:
        """The failures on the ports and against the bounds, or else that frames are lacking."""
        failures = list(self.failures)
        if self._bound_failure:
            failures.append(self._bound_failure)
        if not failures and not self.frames:
            failures.append(Failure(FailureKind.INCOMPLETE, "no whole frame came out"))
        if not self.failed and self.frames and frames_due not in (None, self.frames):
            text = f"{self.frames} of {frames_due} frames were compared"
            failures.append(Failure(FailureKind.INCOMPLETE, text))
        return failures
