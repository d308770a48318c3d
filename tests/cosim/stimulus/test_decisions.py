import numpy as np
import pytest

from hermite_cosim.stimulus.values.decisions import (
    around_decisions,
    near_inner_ties,
    near_rounding_steps,
)
from hermite_cosim.stimulus.values.solver import solvable
from hermite_model import Config, FixedModel
from hermite_model.fixed.solver import Solver
from hermite_model.methods import solver_of

ITERATED = Config(length=11, sample="Q3.9", coefficient="Q4.10", method="iterated")


def share_that_shows(faulty, batch):
    """The share of the frames whose amplitudes are wrong in a solver of that class."""
    right = solver_of(ITERATED)
    wrong = faulty(ITERATED, right.size, right.pivot_bits)
    result = FixedModel(ITERATED).reconstruct(np.where(batch.missing, np.nan, batch.reals))
    problem = result.raw("samples"), batch.missing, result.support, result.overflow
    return (right.solve(*problem)[0] != wrong.solve(*problem)[0]).any(axis=1).mean()


@pytest.mark.parametrize("keys", [{}, {"method": "iterated", "residual": 0.01}], ids=repr)
def test_pairs_lie_one_lsb_apart_and_many_straddle_a_status_or_a_support(keys):
    config = Config(length=12, sample="Q3.9", max_components=3, **keys)
    pairs = around_decisions(config, 200, np.random.default_rng(0))
    assert np.abs(pairs.samples[::2] - pairs.samples[1::2]).max() == 1

    result = FixedModel(config).reconstruct(np.where(pairs.missing, np.nan, pairs.reals))
    first, second = result.status[::2], result.status[1::2]
    assert ((first == "ok") & (second == "doubtful")).sum() > 20
    assert (result.support[::2] != result.support[1::2]).any(axis=1).sum() > 20


def test_one_lsb_in_the_solver_changes_an_amplitude_in_many_frames_near_its_steps():
    class OneLsbLow(Solver):
        def fit(self, codes, source, target):
            return super().fit(codes - (source is self.solution), source, target)

    rng = np.random.default_rng(0)
    assert share_that_shows(OneLsbLow, solvable(ITERATED, 200, rng)) < 0.03
    # A tie goes up from an odd code alone, so at most half of such frames can show it.
    assert share_that_shows(OneLsbLow, near_rounding_steps(ITERATED, 200, rng)) > 0.3


def test_low_bit_of_the_solvers_products_changes_an_amplitude_in_many_frames_near_inner_ties():
    class LowBitOff(Solver):
        def fit(self, codes, source, target):
            return super().fit(codes + 256 * (source is self.dot), source, target)

    # Of frames at random, fewer than one in a thousand show it.
    assert (
        share_that_shows(LowBitOff, near_inner_ties(ITERATED, 200, np.random.default_rng(0))) > 0.02
    )
