"""What both models make of a burst."""

from dataclasses import dataclass

import numpy as np

from hermite_hdl.cores import Words
from hermite_hdl.hardware import Hardware
from hermite_model import Detection, FixedDetection, FixedModel, GoldenModel
from hermite_model.formats import Flags
from hermite_model.frames import Frames
from hermite_model.samples import quantize

from .stimulus import Burst, Counts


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

    @property
    def words_out(self) -> dict[str, int]:
        return {name: words["last"].size for name, words in self.words.items()}


def reference_of(hardware: Hardware, burst: Burst) -> Reference:
    """The frames are cut from the burst's words by the rule that the design must follow too."""
    config = hardware.config
    ends = burst.frame_ends(config.length)
    starts = np.concatenate([[0], ends])[:-1]
    places = starts[:, None] + np.arange(config.length)
    padding = places >= ends[:, None]
    places[padding] = 0
    missing = padding | burst.missing[places]
    framing_error = padding[:, -1] | ~burst.last[ends - 1]

    codes = Frames(np.where(missing, 0, burst.samples[places]), missing, config.sample)
    reals = Frames(np.where(missing, 0, burst.reals[places]), missing)
    fixed = FixedModel(config).run(codes)
    floor = np.full(len(ends), config.floor_code * config.threshold.lsb)
    golden = GoldenModel(config).run(reals, floor=floor)
    clipped = quantize(reals, config.sample)[1].any(axis=1)
    words = hardware.definition.expect(fixed, framing_error)
    out_of_range = clipped | fixed.overflow | fixed.sigma_saturated
    return Reference(burst, ends, fixed, golden, words, out_of_range)
