import numpy as np
import pytest

import reference
from hermite_model import Config, FixedModel, GoldenModel, InputError
from hermite_model.basis import hermite_basis
from hermite_model.basis.tables import finest_format, rounded_table
from hermite_model.basis.uniform import default_scale
from hermite_model.signals import EXAMPLE_5, with_gaps


@pytest.mark.parametrize("factor", [0.5, 1, 2])
@pytest.mark.parametrize("length", [2, 3, 8, 23, 73, 128])
def test_table_is_the_true_value_rounded(length, factor):
    scale = factor * default_scale(length)
    for width in (18, 64):
        word = finest_format(length, width, scale)
        assert rounded_table(length, word, scale).tolist() == reference.table(
            length, word.fraction, scale
        )


def test_low_orders_are_the_true_hermite_functions():
    scale = default_scale(200)
    basis = hermite_basis(200, scale)
    for order in (0, 1, 20, 77):
        true = [float(reference.psi(order, reference.mp.mpf(t))) for t in basis.nodes]
        assert basis.forward[order] == pytest.approx(np.array(true) / np.sqrt(scale), abs=1e-12)


def test_longest_table_is_orthonormal():
    basis = hermite_basis(1024, default_scale(1024) / 2)
    assert np.abs(basis.forward @ basis.inverse - np.eye(1024)).max() < 1024 * 2**-53


def test_example_5_behaves_as_on_the_nodes():
    config = Config(grid="uniform")
    frames = with_gaps(np.tile(EXAMPLE_5.samples(config), (2000, 1)), 135, np.random.default_rng(0))
    found = FixedModel(config).detect(frames).detected[:, list(EXAMPLE_5.orders)].all(axis=1)
    assert found.mean() == pytest.approx(0.92, abs=4 * np.sqrt(0.92 * 0.08 / 2000))


@pytest.mark.parametrize("kind", [FixedModel, GoldenModel])
@pytest.mark.parametrize("available", [200, 135])
@pytest.mark.parametrize("grid", ["nodes", "uniform"])
def test_pure_noise_of_the_stated_level_is_rarely_detected(grid, available, kind):
    rng = np.random.default_rng(0)
    frames = with_gaps(rng.normal(0, 0.01, (5000, 200)), available, rng)
    assert (
        kind(Config(grid=grid, noise_rms=0.01)).detect(frames).detected.any(axis=1).mean() <= 0.02
    )
    assert available < 200 or kind(Config(grid=grid)).detect(frames).detected.any(axis=1).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"scale": 5}, "only the uniform grid"),
        ({"grid": "uniform", "scale": 2.8}, "from 2.821 to 11.283"),
        ({"grid": "uniform", "length": 1025}, "at most 1024"),
        ({"noise_rms": -1}, "from 0"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Config(**settings)
