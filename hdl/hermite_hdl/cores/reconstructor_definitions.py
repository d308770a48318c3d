"""What the rest of the project needs to know of the reconstructors."""

from typing import ClassVar

import numpy as np

from hermite_model import Config, FixedDetection, FixedModel, FixedReconstruction, InputError
from hermite_model.fixed.error_bounds import prior_error_bound, signal_error_bound
from hermite_model.fixed.prior import prior_codes, real_terms
from hermite_model.fixed.solver import STATUSES, solver_size
from hermite_model.fixedpoint.formats import Flags, Reals
from hermite_model.frames import Frames
from hermite_model.golden.model import basis_of
from hermite_model.golden.prior import regularized
from hermite_model.golden.sigma import norms
from hermite_model.golden.solver import SOLVED, Status, least_squares

from ..control.registers import PriorRegister
from ..cost import blocks, solving
from ..cost import prior as prior_cost
from ..cost.tally import Tally
from ..reconstruction.passes import quality_widths
from ..reconstruction.support import STATUS_BITS
from .core import ORDER_BITS, Core, Stream, Words
from .detector import DetectorDefinition
from .looped import needs_loop
from .reconstructor import Reconstructor
from .transform import TransformDefinition

_STATUS = {"status": STATUS_BITS, "framing_error": 1}


class ReconstructorDefinition(Core):
    """What the rest of the project needs to know of :class:`Reconstructor`."""

    name = "reconstructor"
    component = Reconstructor
    steps: ClassVar[tuple[str, ...]] = ("transform", "threshold", "solver")
    outputs: ClassVar = {
        "output": Stream("m_axis", "signal", lambda config: _STATUS | quality_widths(config)),
        "pairs": Stream("m_axis_pairs", "amplitude", lambda _: _STATUS | {"order": ORDER_BITS}),
    }
    results = ("signal",)
    targets = ("signal", "coefficients")
    first_word = "rebuilt sample, with the most orders"

    def expected_words(self, result: FixedReconstruction, framing_error: Flags) -> dict[str, Words]:
        config, support = result.config, result.support
        status = np.argmax(result.status[:, None] == np.array(STATUSES), axis=1)
        flags = {"status": status[:, None], "framing_error": framing_error[:, None].astype(int)}
        places, counts = np.arange(solver_size(config)), support.sum(axis=1, keepdims=True)
        orders = np.argsort(~support, axis=1, kind="stable")[:, places] * (places < counts)
        streams = {
            "output": {
                **flags,
                "signal": result.raw("signal"),
                **{name: getattr(result, name)[:, None] for name in quality_widths(config)},
                "last": (np.arange(config.length) == config.length - 1).astype(int),
            },
            "pairs": {
                **flags,
                "order": orders,
                "amplitude": np.take_along_axis(result.raw("amplitudes"), orders, axis=1),
                "last": (places == np.maximum(counts - 1, 0)).astype(int),
            },
        }
        return {
            name: dict(zip(signals, np.broadcast_arrays(*signals.values()), strict=True))
            for name, signals in streams.items()
        }

    def count_logic(self, tally: Tally, config: Config) -> None:
        DetectorDefinition().count_logic(tally, config, overlaps=not needs_loop(config))
        blocks.framer(tally, config, config.length.bit_length())
        ends = [solving.lists, solving.frame_energy, solving.results]
        if needs_loop(config):
            ends = [solving.selection, solving.passes]
        solving.kept_frame(tally, config, collides=not needs_loop(config))
        stages = solving.table, solving.gram, solving.solver, solving.inverse, solving.judge
        for stage in (*stages, *ends):
            stage(tally, config)

    def error_bounds(self, config: Config) -> dict[str, float]:
        return {}

    def variant(self, config: Config) -> Core:
        return PriorDefinition() if config.prior else self

    def check(self, config: Config) -> None:
        super().check(config)
        solver_size(config)
        if config.method != "single" and config.runtime_threshold:
            raise InputError(
                f"runtime_threshold: the {config.method} core has none; leave one of them out"
            )

    def diagram(self, config: Config) -> str:
        return "looped" if needs_loop(config) else self.name

    def frame_words(self, config: Config) -> int:
        return config.length

    def describe(self, config: Config) -> dict[str, str]:
        return config.describe(solver=True)

    def finish(self, model: FixedModel, found: FixedDetection, missing: Flags) -> FixedDetection:
        return model.rebuild(found, missing)

    def out_of_range(self, result: FixedReconstruction) -> Flags:
        return DetectorDefinition().out_of_range(result) | (result.status == Status.OVERFLOW)

    def float_outputs(
        self, result: FixedReconstruction, frames: Frames
    ) -> dict[str, tuple[Reals, Reals]]:
        """The signal of float least squares on the fixed model's own support."""
        config, samples = result.config, frames.real
        basis = basis_of(config)
        amplitudes, _ = least_squares(basis, samples, frames.missing, result.support)
        signal = amplitudes @ basis.inverse.T
        residuals, sizes = norms((samples - signal) * ~frames.missing), result.support.sum(axis=1)
        bound = signal_error_bound(config, norms(amplitudes), residuals, sizes)
        return _filled(config, frames, signal, bound)


class PriorDefinition(ReconstructorDefinition):
    """The same of the reconstructor with a prior."""

    steps = ("prior",)
    registers = PriorRegister
    first_word = "rebuilt sample"
    unused_keys = TransformDefinition.unused_keys | {
        *("coefficient", "rounding", "overflow", "lanes", "table_bank"),
        *("max_components", "residual", "excess"),
    }

    def count_logic(self, tally: Tally, config: Config) -> None:
        blocks.framer(tally, config, frame=1)
        solving.kept_frame(tally, config, collides=False)
        shared = solving.table, solving.gram, solving.solver, solving.inverse, solving.passes
        for block in (*shared, solving.judge, prior_cost.store, prior_cost.stages):
            block(tally, config)

    def check(self, config: Config) -> None:
        super().check(config)
        prior_codes(config)

    def describe(self, config: Config) -> dict[str, str]:
        described = super().describe(config).items()
        return {key: text for key, text in described if key not in self.unused_keys}

    def diagram(self, config: Config) -> str:
        return "prior"

    def has_control(self, config: Config) -> bool:
        return True

    def out_of_range(self, result: FixedReconstruction) -> Flags:
        return np.asarray(result.status == Status.OVERFLOW)

    def float_outputs(
        self, result: FixedReconstruction, frames: Frames
    ) -> dict[str, tuple[Reals, Reals]]:
        """The float solution with each frame's prior. Of a loaded one only the codes are known."""
        config, basis, codes = result.config, basis_of(result.config), result.prior_codes
        assert config.prior
        assert codes is not None
        precision, pull = real_terms(config, codes)
        is_own = (codes == prior_codes(config)).all(axis=1)
        precision[is_own], pull[is_own] = (
            config.prior.matrix,
            config.prior.matrix @ config.prior.mean,
        )
        amplitudes, least = regularized(basis, frames.real, frames.missing, precision, pull)
        solved = np.isin(result.status, SOLVED)
        signal = amplitudes @ basis.inverse.T * solved[:, None]
        residuals = norms((frames.real - signal) * ~frames.missing)
        bound = prior_error_bound(config, precision, norms(amplitudes), residuals, least)
        return _filled(config, frames, signal, bound * solved)


def _filled(
    config: Config, frames: Frames, signal: Reals, bound: Reals
) -> dict[str, tuple[Reals, Reals]]:
    if config.fill == "gaps":
        signal, bound = np.where(frames.missing, signal, frames.real), bound + config.sample.lsb / 2
    return {"signal": (signal, bound)}
