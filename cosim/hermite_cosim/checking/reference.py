"""What both models make of a batch, and so what belongs on a design's ports."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hermite_hdl.cores.core import Words, word_mask
from hermite_model import (
    Detection,
    FixedDetection,
    FixedModel,
    FixedReconstruction,
    GoldenModel,
    Reconstruction,
)
from hermite_model.fixed.error_bounds import ErrorBounds
from hermite_model.fixed.nodes.overflows import Harm, find_harm
from hermite_model.fixed.transform import Transform, transform_of
from hermite_model.fixedpoint.formats import Codes, Flags, Reals
from hermite_model.frames import Frames
from hermite_model.golden.solver import FAILURES
from hermite_model.methods import method_of
from hermite_model.methods.iterated import fixed_residual

from ..design.ports import PortMap
from ..players.recording import Reply
from ..stimulus.batch import Access, Batch


@dataclass(frozen=True, eq=False, kw_only=True)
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
    sparse_places: Flags | None = None
    """If the main output is sparse, the places of ``words`` that it sends."""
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
    def is_sparse(self) -> bool:
        """Whether the main output leaves out the orders that were not detected."""
        return self.sparse_places is not None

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
        if not isinstance(self.fixed, FixedReconstruction):
            return np.zeros(len(self.batch), bool)
        return np.isin(self.fixed.status, FAILURES)

    @cached_property
    def rebuilt(self) -> Reconstruction:
        """The golden model's own reconstruction, at the residual of the fixed one."""
        config = self.model.config
        golden = self.golden
        if method_of(config).fails_on_excess(config):  # only failures need a signal
            golden = replace(golden, detected=golden.detected & self.failed[:, None])
        return GoldenModel(config).rebuild(golden, self.reals, residual=fixed_residual(config))

    @property
    def other_support(self) -> Flags:
        """The orders on which the two models' reconstructions differ."""
        config = self.model.config
        fixed = self.fixed
        if not isinstance(fixed, FixedReconstruction) or method_of(config).detects_once:
            return np.asarray(fixed.detected != self.golden.detected)
        return np.asarray(fixed.support != self.rebuilt.support)

    def harm(self, ports: PortMap, bounds: ErrorBounds | None = None) -> Harm:
        """The frames in which an inner overflow spoils what these ports show."""
        return find_harm(self.fixed, self.reals, ports.shown_results, self.golden, bounds)

    def near_overflow(self, lsbs: int) -> Flags:
        """The rows that may or may not overflow, if their coefficients can be that far off."""
        config = self.model.config
        rounded = self.rounded_sums
        low, high = config.overflow.limits(config.coefficient)
        excess = np.maximum(rounded - high, low - rounded).max(axis=1)
        return np.asarray((-lsbs < excess) & (excess <= lsbs))

    @cached_property
    def due(self) -> dict[str, Flags]:
        """For each output, the places in each row that hold a word."""
        frames = self.batch.is_frame[:, None]
        places = {name: word_mask(words) for name, words in self.words.items()}
        if self.sparse_places is not None:
            places["output"] = self.sparse_places
        return {name: mask & frames for name, mask in places.items()}
