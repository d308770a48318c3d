# amaranth: UnusedElaboratable=no
"""The last stage, which gives the status ``doubtful`` as ``hermite_model.fixed.doubt`` does."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from hermite_model import Config, Rounding
from hermite_model.config.keys import Fill
from hermite_model.fixed.doubt import (
    FACTOR_FRACTION,
    RATIO_FRACTION,
    SHIFT,
    factor_terms,
    least_energy,
    noise_energy,
)
from hermite_model.fixed.solver import energy_width
from hermite_model.golden.solver import Status
from hermite_model.methods import solver_of
from hermite_model.methods.prior import MISFIT, MISFIT_FACTOR, fewest_with_prior

from ..fpga.tally import Tally
from ..lib.casts import drop_bits, shape_of
from ..lib.pipeline import constant_product, delayed
from ..lib.serial import ScaledRatio, serial_latency
from ..lib.streams import StreamBlock, transfers
from .support import code, job_layout

_TO_SHIFT = RATIO_FRACTION + FACTOR_FRACTION - SHIFT.fraction
"""The bits that the product of the ratio and the factor drops, to become the shift s."""

SHIFT_LATENCY = serial_latency(RATIO_FRACTION + 1)
"""The cycles for which the solver waits for the shift s."""


def gaps_layout(config: Config) -> data.StructLayout:
    """The layout of M_A, the longest run of gaps, and whether any sample is at full scale."""
    count = range(config.length + 1)
    return data.StructLayout({"available": count, "longest_run": count, "at_rail": 1})


def summary_layout(config: Config) -> data.StructLayout:
    """The layout of what a judge needs of a frame's samples: their Σ y², and their gaps."""
    return data.StructLayout({"energy": energy_width(config), "gaps": gaps_layout(config)})


def watch_gaps(m: Module, config: Config, words: Any) -> Any:
    """Watch a framer's output, and return a signal of the layout :func:`gaps_layout`.

    The signal is valid from the cycle after a frame's last word until the next frame's first.
    """
    gaps = Signal(gaps_layout(config))
    run = Signal(range(config.length))
    is_first = Signal(init=1)
    word = words.p
    is_rail = (word.sample == config.sample.min_code) | (word.sample == config.sample.max_code)
    with m.If(transfers(words)):
        m.d.sync += [
            gaps.available.eq(config.length - word.frame.gaps),
            gaps.at_rail.eq((gaps.at_rail & ~is_first) | is_rail),
            run.eq(Mux(word.missing & ~word.last, run + 1, 0)),
            is_first.eq(word.last),
        ]
        with m.If(is_first):
            m.d.sync += gaps.longest_run.eq(word.missing)
        with m.Elif(word.missing & (run == gaps.longest_run)):
            m.d.sync += gaps.longest_run.eq(run + 1)
    return gaps


def factor_width(config: Config) -> int:
    """The width of the factor by which r² is multiplied."""
    constant, each_gap = factor_terms(solver_of(config))
    return (constant + each_gap * config.length).bit_length()


def fit_check(config: Config) -> wiring.Signature:
    """How the solver and the :class:`Judge` check a fit together, as the solver sees it.

    The solver shows ``unexplained``, which is −bᵀa, in the cycle in which ``has_sum`` is high.
    Later it ``asks`` for the ``shift`` s until that is ``given``, and factors G − sI. It is
    ``busy`` until it knows whether the fit is ``poor``.
    """
    return wiring.Signature(
        {
            "unexplained": Out(shape_of(solver_of(config).dot)),
            "has_sum": Out(1),
            "asks": Out(1),
            "given": In(1),
            "shift": In(SHIFT.width + 1),
            "busy": Out(1),
            "poor": Out(1),
        }
    )


class BaseJudge(StreamBlock):
    """Passes a job on, with the status ``doubtful`` for an ``ok`` that cannot be vouched for.

    Members
    -------
    input : In(stream), output : Out(stream)   A job.
    frame : In   The frame's summary, which holds from before the solver starts.
    """

    latency = 1
    """The cycles that it adds, once the fit is known."""

    def __init__(self, config: Config, **members: Any) -> None:
        self._config = config
        job = job_layout(config)
        super().__init__(job, job, frame=In(summary_layout(config)), **members)

    def _judge_fit(self, m: Module) -> tuple[Value, Value]:
        """Return two bits: whether the fit has been judged, and whether it is doubtful."""
        raise NotImplementedError

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        job = self.input.p
        gaps = self.frame.gaps
        is_known, doubted = self._judge_fit(m)
        if config.fill is Fill.GAPS:
            doubted &= gaps.available != config.length
        is_doubtful = (job.status == code(Status.OK)) & (doubted | gaps.at_rail)

        status = Signal.like(job.status, name="status")
        m.d.comb += [
            self.output.p.eq(job),
            self.output.p.status.eq(status),
            self.input.ready.eq(transfers(self.output)),
        ]
        with m.If(transfers(self.output)):
            m.d.sync += self.output.valid.eq(0)
        with m.Elif(is_known & ~self.output.valid):
            m.d.sync += [
                self.output.valid.eq(1),
                status.eq(Mux(is_doubtful, code(Status.DOUBTFUL), job.status)),
            ]
        return m

    @classmethod
    def count_logic(cls, tally: Tally, config: Config) -> None:
        """Add the block to a cost estimate, with the logic of :func:`watch_gaps`."""
        count_width = config.length.bit_length()
        tally.add(
            adders=4 * count_width + 10,
            gates=config.sample.width + 20,
            registers=2 * count_width + 8,
        )


class MisfitJudge(BaseJudge):
    """Judges a frame by its ``misfit`` to a prior, which is a further input."""

    def __init__(self, config: Config) -> None:
        super().__init__(config, misfit=In(MISFIT.width))

    def _judge_fit(self, m: Module) -> tuple[Value, Value]:
        available = self.frame.gaps.available
        allowed = delayed(m, constant_product(available, MISFIT_FACTOR), name="allowed")
        doubted = (available < fewest_with_prior(self._config)) | (self.misfit > allowed)
        return self.input.valid, doubted


class Judge(BaseJudge):
    """Judges a least-squares fit together with the solver, over the further member ``fit``."""

    def __init__(self, config: Config) -> None:
        super().__init__(config, fit=In(fit_check(config)))

    def _judge_fit(self, m: Module) -> tuple[Value, Value]:
        config = self._config
        job = self.input.p
        gaps = self.frame.gaps
        # Too few samples: M_A − K < min(K, M − M_A)
        few = gaps.available < job.count.shift_left(1)
        few &= gaps.available.shift_left(1) < config.length + job.count
        # Too little energy, against a limit that is a power of two.
        faint_bits = least_energy(solver_of(config)).bit_length() - 1
        faint = self.frame.energy.shift_right(faint_bits) == 0
        doubted = delayed(m, few | faint, name="few_or_faint") | self.fit.poor
        self._find_shift(m, self._error(m))
        return self.input.valid & ~self.fit.busy, doubted

    def _error(self, m: Module) -> Value:
        """The energy of the residual, less what noise explains.

        The solver substitutes back before it asks for the shift, so these registers have settled.
        """
        solver = solver_of(self._config)
        width = energy_width(self._config)
        dropped = solver.dot.fraction - solver.energy.fraction
        total = self.frame.energy + drop_bits(self.fit.unexplained, dropped, Rounding.FLOOR)
        left = Signal(signed(len(total)), reset_less=True)
        with m.If(self.fit.has_sum):
            m.d.sync += left.eq(total)
        with m.Elif(left[-1]):
            m.d.sync += left.eq(0)
        residual = left[:width]
        noise = noise_energy(self._config)
        if not noise:
            return residual

        available = self.frame.gaps.available
        count = self.input.p.count
        in_amplitudes = delayed(m, constant_product(count, 2 * noise), name="in_amplitudes")
        in_residual = delayed(m, constant_product(available, noise), name="in_residual")
        excess = delayed(m, residual - in_residual, name="excess")
        error = delayed(m, in_amplitudes + Mux(excess[-1], 0, excess[:width]), name="error")
        is_less = delayed(m, error < residual, name="is_less")
        return Mux(is_less, error[:width], residual)

    def _find_shift(self, m: Module, error: Value) -> None:
        """Give the solver its shift s: ``error`` / Σ y², times a factor that grows with gaps."""
        config = self._config
        constant, each_gap = factor_terms(solver_of(config))
        from_run = delayed(m, constant_product(self.frame.gaps.longest_run, each_gap), name="run")
        m.submodules.ratio = ratio = ScaledRatio(
            width=energy_width(config),
            factor_width=factor_width(config),
            fraction=RATIO_FRACTION,
            kept=_TO_SHIFT + SHIFT.width,
        )
        result = ratio.output.p
        m.d.comb += [
            ratio.input.valid.eq(self.fit.asks),
            ratio.input.p.part.eq(error),
            ratio.input.p.whole.eq(self.frame.energy),
            ratio.input.p.factor.eq(delayed(m, from_run + constant, name="factor")),
            ratio.output.ready.eq(1),
            self.fit.given.eq(ratio.output.valid),
            # Any shift of 2 or more fails, as the model's saturated one does.
            self.fit.shift.eq(Cat(result.product[_TO_SHIFT:], result.more)),
        ]

    @classmethod
    def count_logic(cls, tally: Tally, config: Config) -> None:
        """Add the block to a cost estimate, with its check of the fit."""
        super().count_logic(tally, config)
        total_width = energy_width(config)
        count_width = config.length.bit_length()
        tally.add(
            adders=2 * total_width + RATIO_FRACTION + 25,
            gates=2 * total_width + factor_width(config),
            registers=2 * total_width + RATIO_FRACTION + 15,
        )
        tally.add(
            adders=5 * count_width + 20, gates=count_width + 10, registers=2 * count_width + 40
        )
        if noise_energy(config):
            tally.add(
                adders=3 * total_width + 6 * count_width,
                gates=2 * total_width,
                registers=3 * total_width + 4 * count_width,
            )
