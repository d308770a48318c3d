"""Runs both models on a batch, and says what belongs on the design's ports."""

from dataclasses import replace

import numpy as np

from hermite_hdl.cores.core import ZERO, Words
from hermite_hdl.cores.detector import sparse_words
from hermite_hdl.cores.hardware import Hardware
from hermite_model import FixedDetection, FixedModel, GoldenModel
from hermite_model.fixed.nodes.overflows import allowed_overflows, with_final_flags
from hermite_model.fixed.samples import quantize
from hermite_model.fixedpoint.formats import Flags
from hermite_model.fixedpoint.integers import integers
from hermite_model.frames import Frames
from hermite_model.own_model import replaced_steps

from ..cores import checks_of
from ..design.ports import FIRST
from ..stimulus.batch import Batch
from .reference import Reference


class Predictor:
    """Predicts the outputs of one simulator. It takes the batches in order, for its registers."""

    def __init__(self, hardware: Hardware, model: FixedModel | None = None) -> None:
        self._hardware = hardware
        self._config = hardware.config
        self._fixed = model or FixedModel(self._config)
        self._plain = FixedModel(self._config, self._fixed.datapath)
        self._golden = GoldenModel(self._config)
        self._registers = checks_of(hardware).register_model()

    def reference(self, batch: Batch) -> Reference:
        """Predict a batch. A short row is padded with missing samples, as in the design."""
        config = self._config
        core = self._hardware.definition
        missing = batch.missing | ~batch.sent
        framing_error = (batch.sizes < config.length) | ~batch.closed
        codes = Frames(np.where(missing, 0, batch.samples), missing, config.sample)
        reals = Frames(np.where(missing, 0, batch.reals), missing)

        if batch.stream and batch.stream.start == 0:  # it follows a reset
            self._registers = checks_of(self._hardware).register_model()
        in_force = self._registers.follow(batch)
        floors = self._fixed.floor_code if in_force.floor is None else in_force.floor
        floor = np.broadcast_to(integers(floors, config.threshold.width), len(batch))
        found = self._fixed.run(codes, in_force.kappa, floor)
        plain = found
        if replaced_steps(self._fixed):
            kappa = self._fixed.kappa_code if in_force.kappa is None else in_force.kappa
            plain = self._plain.run(codes, kappa, floor)
        golden = self._golden.run(reals, in_force.true_kappa, config.threshold.real(floor))

        # The counters are read only before a batch, and start again at its last reset.
        last_reset = np.flatnonzero(~batch.whole).max(initial=-1)
        counted = np.arange(len(batch)) > last_reset
        self._registers.count(found.overflow[counted], framing_error[counted])
        fixed = core.finish(self._fixed.with_loaded_priors(in_force.prior), found, missing)
        expected = core.expected_words(fixed, framing_error)
        sparse_places = None
        if self._hardware.sparse:
            expected["output"], sparse_places = sparse_words(expected["output"])
        return Reference(
            batch=batch,
            model=self._fixed,
            fixed=fixed,
            plain=plain,
            golden=golden,
            words=self._words(expected, batch, sparse_places),
            sparse_places=sparse_places,
            out_of_range=self._out_of_range(fixed, plain, reals),
            accesses=[(row, access) for row, some in enumerate(batch.accesses) for access in some],
            replies=in_force.replies,
            floor=floor,
            reals=reals,
            float_outputs=core.float_outputs(fixed, reals),
        )

    def _out_of_range(self, fixed: FixedDetection, plain: FixedDetection, reals: Frames) -> Flags:
        """Flag the frames that are not held to the golden model.

        Neither an inner overflow nor a user's own step has a say in which those are.
        """
        final = with_final_flags(plain)
        judged = replace(fixed, overflow=final.overflow, sigma_saturated=final.sigma_saturated)
        _, clipped = quantize(reals, self._config.sample)
        at_outputs = self._hardware.definition.out_of_range(judged)
        return at_outputs | allowed_overflows(plain) | clipped.any(axis=1)

    def _words(
        self, expected: dict[str, Words], batch: Batch, sparse_places: Flags | None
    ) -> dict[str, Words]:
        """Keep the signals that the ports carry, and add the constant ones and any pulse's."""
        stamps = batch.stream.pulses.stamps if batch.stream else {}
        first_place = 0 if sparse_places is None else sparse_places.argmax(axis=1)[:, None]
        words = {}
        for name, signals in expected.items():
            fields = self._hardware.streams[name]
            zeros = np.zeros(signals["last"].shape, np.int8)
            words[name] = {signal: values for signal, values in signals.items() if signal in fields}
            words[name] |= {signal: zeros for signal in fields if signal.startswith(ZERO)}
            words[name] |= {signal: zeros + codes[:, None] for signal, codes in stamps.items()}
            words[name][FIRST] = np.broadcast_to(
                np.arange(len(zeros[0])) == first_place, zeros.shape
            )
        return words
