"""What both models make of a burst."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hermite_hdl.cores.core import ZERO, Words, word_mask
from hermite_hdl.cores.hardware import Hardware
from hermite_model import Detection, FixedDetection, FixedModel, GoldenModel
from hermite_model.fixed.samples import quantize
from hermite_model.fixed.transform import transform_of
from hermite_model.fixedpoint.casts import drop_bits
from hermite_model.fixedpoint.formats import Codes, Flags, Reals
from hermite_model.fixedpoint.integers import integers
from hermite_model.frames import Frames

from ..stimulus.bursts import Burst, Counts, Recording, Reply
from .registers import RegisterModel


@dataclass(frozen=True, eq=False)
class Reference:
    burst: Burst
    ends: Counts
    """One past the last input word of each whole frame."""
    fixed: FixedDetection
    golden: Detection
    words: dict[str, Words]
    """What belongs on each output stream."""
    out_of_range: Flags
    """Frames that clip, overflow or saturate σ, of which the golden model can say nothing."""
    replies: list[Reply]
    floor: Codes
    """The floor's code for each frame."""
    float_outputs: dict[str, tuple[Reals, Reals]]
    """For each output whose bound depends on the frame: its true values, and those bounds."""

    @cached_property
    def sums(self) -> Codes:
        return transform_of(self.fixed.config).sums(self.fixed.raw("samples"))

    @cached_property
    def rounded_sums(self) -> Codes:
        """The coefficients before they are fitted to their format."""
        config, fmt = self.fixed.config, transform_of(self.fixed.config).sum
        dropped = fmt.fraction - config.coefficient.fraction
        bits = max(fmt.width - min(dropped, 0), dropped, config.coefficient.width) + 1
        return drop_bits(integers(self.sums, bits), dropped, config.rounding)

    def ends_run(self, recording: Recording) -> bool:
        """After this recording, more stimulus would show nothing."""
        surplus = any(len(t.cycles) > self.words_out[name] for name, t in recording.outputs.items())
        return bool(recording.faults) or recording.hung or surplus

    @cached_property
    def words_out(self) -> dict[str, int]:
        return {name: int(word_mask(words).sum()) for name, words in self.words.items()}


class Predictor:
    """Follows a run burst by burst, since registers keep their values from one to the next."""

    def __init__(self, hardware: Hardware) -> None:
        self._hardware, self._config = hardware, hardware.config
        self._fixed, self._golden = FixedModel(self._config), GoldenModel(self._config)
        self._registers = RegisterModel(self._config) if hardware.has_control else None

    def reference(self, burst: Burst) -> Reference:
        """The frames are cut from the burst's words by the rule that the design must follow too."""
        config = self._config
        ends = burst.frame_ends(config.length)
        starts = np.concatenate([[0], ends])[:-1]
        places = starts[:, None] + np.arange(config.length)
        padding = places >= ends[:, None]
        places[padding] = 0
        missing = padding | burst.missing[places]
        framing_error = padding[:, -1] | ~burst.last[ends - 1]

        codes = Frames(np.where(missing, 0, burst.samples[places]), missing, config.sample)
        reals = Frames(np.where(missing, 0, burst.reals[places]), missing)
        replies, settings = self._settings(burst, starts)
        kappa, floor, true_kappa = settings.T
        floor = integers(floor, config.threshold.width)
        fixed = self._fixed.run(codes, kappa, floor)
        golden = self._golden.run(reals, true_kappa.astype(float), config.threshold.real(floor))
        if self._registers:
            self._registers.count(fixed.overflow, framing_error)
            if burst.reset:
                self._registers.reset()

        core = self._hardware.definition
        fixed = core.finish(self._fixed, fixed, missing)
        out_of_range = core.out_of_range(fixed) | quantize(reals, config.sample)[1].any(axis=1)
        words = self._words(core.expected_words(fixed, framing_error))
        floats = core.float_outputs(fixed, reals)
        return Reference(burst, ends, fixed, golden, words, out_of_range, replies, floor, floats)

    def _settings(self, burst: Burst, starts: Counts) -> tuple[list[Reply], np.ndarray]:
        """A frame takes κ, the floor and the golden κ as they stand at its first word."""
        registers, replies = self._registers, []
        history = [(self._fixed.kappa_code, self._config.floor_code, self._golden.kappa)]
        if registers:
            history = [(registers.kappa, registers.floor, registers.true_kappa)]
            for access in burst.accesses:
                replies.append(registers.answer(access))
                history.append((registers.kappa, registers.floor, registers.true_kappa))
        done = np.searchsorted([access.word for access in burst.accesses], starts, "right")
        return replies, np.array(history, dtype=object)[done]

    def _words(self, expected: dict[str, Words]) -> dict[str, Words]:
        """The signals that this hardware's ports carry."""
        words = {}
        for name, signals in expected.items():
            fields = self._hardware.streams[name]
            zeros = np.zeros(signals["last"].shape, np.int8)
            words[name] = {signal: values for signal, values in signals.items() if signal in fields}
            words[name] |= {signal: zeros for signal in fields if signal.startswith(ZERO)}
        return words
