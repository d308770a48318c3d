import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hermite_model import Config, FixedModel, GoldenModel
from hermite_model.basis import hermite_basis
from hermite_model.basis.tables import rounded_table
from hermite_model.fixed.error_bounds import error_bounds
from strategies import configs, frames_for


@pytest.mark.filterwarnings("ignore::hermite_model.ClippingWarning")
@settings(max_examples=300)
@given(configs(), st.integers(0, 1000))
def test_fixed_model_stays_within_the_bounds(config, seed):
    frames = frames_for(config, seed, count=32)
    fixed = FixedModel(config).detect(frames)
    model = GoldenModel(config.replace(threshold_floor=config.floor_code * config.threshold.lsb))
    golden, bounds = model.detect(frames), error_bounds(config)
    rows = ~(fixed.overflow | fixed.sigma_saturated | (fixed.clipped > 0))
    threshold = np.minimum(golden.threshold, config.threshold.max_code * config.threshold.lsb)
    assert (np.abs(fixed.coefficients - golden.coefficients)[rows] <= bounds.coefficient).all()
    assert (np.abs(fixed.threshold - threshold)[rows] <= bounds.threshold).all()


def test_worst_frame_comes_close_to_the_coefficient_bound():
    """Full scale along a row's rounding errors, each sample off by almost half an LSB."""
    config = Config()
    forward = hermite_basis(200).forward
    table_error = config.basis.real(rounded_table(200, config.basis)) - forward
    frames = (32767 * np.sign(table_error) - 0.499 * np.sign(forward)) * config.sample.lsb
    error = FixedModel(config).detect(frames).coefficients - frames @ forward.T
    bound = error_bounds(config).coefficient
    # Rounding errors average a quarter of an LSB, and the bound allows each of them a half.
    assert bound / 2 < np.abs(error).max() <= bound
    assert bound == pytest.approx(6.206 * 2**-14 + 200 * 4 * 2**-20 + 2**-19, rel=1e-4)
