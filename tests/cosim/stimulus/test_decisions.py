import numpy as np
import pytest

from hermite_cosim.stimulus.values.decisions import around_decisions
from hermite_model import Config, FixedModel


@pytest.mark.parametrize("keys", [{}, {"method": "iterated", "residual": 0.01}], ids=repr)
def test_pairs_lie_one_lsb_apart_and_many_straddle_a_status_or_a_support(keys):
    config = Config(length=12, sample="Q3.9", max_components=3, **keys)
    pairs = around_decisions(config, 200, np.random.default_rng(0))
    assert np.abs(pairs.samples[::2] - pairs.samples[1::2]).max() == 1

    result = FixedModel(config).reconstruct(np.where(pairs.missing, np.nan, pairs.reals))
    first, second = result.status[::2], result.status[1::2]
    assert ((first == "ok") & (second == "doubtful")).sum() > 20
    assert (result.support[::2] != result.support[1::2]).any(axis=1).sum() > 20
