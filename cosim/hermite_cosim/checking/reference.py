"""What both models make of a batch."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hermite_hdl.cores.core import ZERO, Words, word_mask
from hermite_hdl.cores.hardware import Hardware
from hermite_model import (
    Detection,
    FixedDetection,
    FixedModel,
    FixedReconstruction,
    GoldenModel,
    Reconstruction,
)
from hermite_model.fixed.error_bounds import ErrorBounds
from hermite_model.fixed.iterated import residual_of
from hermite_model.fixed.nodes.overflows import Harm, allowed_overflows, find_harm, with_final_flags
from hermite_model.fixed.samples import quantize
from hermite_model.fixed.transform import Transform, transform_of
from hermite_model.fixedpoint.formats import Codes, Flags, Reals
from hermite_model.fixedpoint.integers import integers
from hermite_model.frames import Frames
from hermite_model.golden.solver import FAILURES
from hermite_model.own_model import replaced_steps

from ..design.ports import PortMap
from ..player.recording import Reply
from ..stimulus.batch import Access, Batch
from .prior_registers import PriorRegisterModel
from .registers import RegisterModel


@dataclass(frozen=True, eq=False)
class Reference:
    """What belongs on a design's ports for each row of a batch."""

    batch: Batch
    model: FixedModel
    fixed: FixedDetection
    plain: FixedDetection
    """What our own steps give, with the datapath. It is ``fixed`` unless a step was replaced."""
    golden: Detection
    words: dict[str, Words]
    """What belongs on each output stream."""
    out_of_range: Flags
    """Frames that clip, have a final value out of range, or overflow where the datapath allows."""
    accesses: list[tuple[int, Access]]
    """The batch's register accesses in order, each with its row."""
    replies: list[Reply]
    floor: Codes
    """The floor's code for each frame."""
    reals: Frames
    """The frames as the golden model takes them."""
    float_outputs: dict[str, tuple[Reals, Reals]]
    """For each output whose bound depends on the frame: its true values, and those bounds."""

    @property
    def transform(self) -> Transform:
        """The table and the sums of the model's datapath."""
        return transform_of(self.model.config, self.model.datapath)

    @property
    def missing(self) -> Flags:
        """The samples that were marked as missing, or cut off by an early TLAST."""
        return self.batch.missing | ~self.batch.sent

    @cached_property
    def sums(self) -> Codes:
        """The sums behind the coefficients."""
        return self.transform.sums(self.fixed.raw("samples"))

    @cached_property
    def rounded_sums(self) -> Codes:
        """The coefficients before they are fitted to their format."""
        return self.transform.rounded(self.sums)

    @cached_property
    def failed(self) -> Flags:
        """The rows that a reconstructor gives up on. One with nothing in it is not among them."""
        return np.isin(getattr(self.fixed, "status", np.full(len(self.batch), "ok")), FAILURES)

    @cached_property
    def rebuilt(self) -> Reconstruction:
        """The golden model's own reconstruction, at the residual of the fixed one."""
        config, golden = self.model.config, self.golden
        if (config.method, config.excess) == ("single", "fail"):  # only failures need a signal
            golden = replace(golden, detected=golden.detected & self.failed[:, None])
        return GoldenModel(config).rebuild(golden, self.reals, residual=residual_of(config))

    @property
    def other_support(self) -> Flags:
        """The orders on which the two models' reconstructions differ."""
        config, fixed = self.model.config, self.fixed
        if not isinstance(fixed, FixedReconstruction) or config.method == "single":
            return np.asarray(fixed.detected != self.golden.detected)
        return np.asarray(fixed.support != self.rebuilt.support)

    def harm(self, ports: PortMap, bounds: ErrorBounds | None = None) -> Harm:
        """The frames in which an inner overflow spoils what these ports show."""
        return find_harm(self.fixed, self.reals, ports.shown_results, self.golden, bounds)

    def near_overflow(self, lsbs: int) -> Flags:
        """The rows that may or may not overflow, if their coefficients can be that far off."""
        config, rounded = self.model.config, self.rounded_sums
        low, high = config.overflow.limits(config.coefficient)
        excess = np.maximum(rounded - high, low - rounded).max(axis=1)
        return np.asarray((-lsbs < excess) & (excess <= lsbs))

    @cached_property
    def due(self) -> dict[str, Flags]:
        """For each output, the places in each row that hold a word."""
        frames = self.batch.is_frame[:, None]
        return {name: word_mask(words) & frames for name, words in self.words.items()}


class Predictor:
    """Follows one simulator batch by batch, since its registers keep their values."""

    def __init__(self, hardware: Hardware, model: FixedModel | None = None) -> None:
        self._hardware, self._config = hardware, hardware.config
        self._fixed, self._golden = model or FixedModel(self._config), GoldenModel(self._config)
        self._plain = FixedModel(self._config, self._fixed.datapath)
        has_prior = "prior" in hardware.definition.steps
        has_settings = hardware.has_control and not has_prior
        self._registers = RegisterModel(self._config) if has_settings else None
        self._priors = PriorRegisterModel(self._config) if has_prior else None

    def reference(self, batch: Batch) -> Reference:
        """A short row is padded with missing samples, as the design must pad it."""
        config, core = self._config, self._hardware.definition
        missing = batch.missing | ~batch.sent
        framing_error = (batch.sizes < config.length) | ~batch.closed
        codes = Frames(np.where(missing, 0, batch.samples), missing, config.sample)
        reals = Frames(np.where(missing, 0, batch.reals), missing)
        accesses = [(row, access) for row, some in enumerate(batch.accesses) for access in some]
        replies, settings = self._settings(batch)
        kappa, floor, true_kappa = settings.T
        floor = integers(floor, config.threshold.width)
        plain = fixed = self._fixed.run(codes, kappa, floor)
        if replaced_steps(self._fixed):
            plain = self._plain.run(codes, kappa, floor)
        golden = self._golden.run(reals, true_kappa.astype(float), config.threshold.real(floor))
        if self._registers:
            # The counters are read only before a batch, and start again at its last reset.
            counted = np.arange(len(batch)) > np.flatnonzero(~batch.whole).max(initial=-1)
            self._registers.count(fixed.overflow[counted], framing_error[counted])

        model = self._fixed
        if self._priors:
            replies, codes_by_row = _priors_in_force(batch, self._priors)
            model = model.with_loaded_priors(codes_by_row)
        fixed = core.finish(model, fixed, missing)
        # Neither an inner overflow nor a user's own step has a say in which frames are excused.
        final = with_final_flags(plain)
        judged = replace(fixed, overflow=final.overflow, sigma_saturated=final.sigma_saturated)
        out_of_range = core.out_of_range(judged) | allowed_overflows(plain)
        out_of_range |= quantize(reals, config.sample)[1].any(axis=1)
        words = self._words(core.expected_words(fixed, framing_error))
        floats = core.float_outputs(fixed, reals)
        return Reference(
            batch,
            self._fixed,
            fixed,
            plain,
            golden,
            words,
            out_of_range,
            accesses,
            replies,
            floor,
            reals,
            floats,
        )

    def _settings(self, batch: Batch) -> tuple[list[Reply], np.ndarray]:
        """A frame takes κ, the floor and the golden κ as they stand at its first word."""
        registers, replies, rows = self._registers, [], []
        if not registers:
            constants = self._fixed.kappa_code, self._fixed.floor_code, self._golden.kappa
            return [], np.tile(np.array(constants, object), (len(batch), 1))
        for accesses, reset in zip(batch.accesses, batch.resets, strict=True):
            replies += [registers.answer(access) for access in accesses if not access.word]
            rows.append((registers.kappa, registers.floor, registers.true_kappa))
            replies += [registers.answer(access) for access in accesses if access.word]
            if reset:
                registers.reset()
        return replies, np.array(rows, object)

    def _words(self, expected: dict[str, Words]) -> dict[str, Words]:
        """The signals that this hardware's ports carry."""
        words = {}
        for name, signals in expected.items():
            fields = self._hardware.streams[name]
            zeros = np.zeros(signals["last"].shape, np.int8)
            words[name] = {signal: values for signal, values in signals.items() if signal in fields}
            words[name] |= {signal: zeros for signal in fields if signal.startswith(ZERO)}
        return words


def _priors_in_force(batch: Batch, registers: PriorRegisterModel) -> tuple[list[Reply], Codes]:
    """A frame takes the prior that is in force at its last word."""
    replies, rows = [], []
    for accesses, size, reset in zip(batch.accesses, batch.sizes, batch.resets, strict=True):
        replies += [registers.answer(access) for access in accesses if access.word < size]
        rows.append(registers.codes)
        replies += [registers.answer(access) for access in accesses if access.word >= size]
        if reset:
            registers.reset()
    return replies, np.array(rows, object)
