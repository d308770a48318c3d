import numpy as np
import pytest
from scipy.linalg import lstsq
from scipy.special import erfinv, eval_hermite, factorial, roots_hermite

from hermite_model import Config, GoldenModel, InputError
from hermite_model.basis import hermite_basis
from hermite_model.golden.solver import least_squares
from hermite_model.signals import EXAMPLE_5, with_gaps


@pytest.mark.parametrize(
    ("length", "kappas"),
    [
        (32, [2.934541529, 3.596433531, 4.156902808]),
        (200, [3.460066144, 4.047218275, 4.558324801]),
        (400, [3.641816339, 4.206582444, 4.702103321]),
    ],
)
def test_kappa_follows_equations_56_and_53(length, kappas):
    for p_nn, expected in zip((0.9, 0.99, 0.999), kappas, strict=True):
        config = Config(length=length, p_nn=p_nn)
        assert GoldenModel(config).kappa == pytest.approx(expected, abs=5e-10)
        exact = np.sqrt(2) * erfinv(p_nn ** (1 / length))
        assert GoldenModel(config, equation=53).kappa == pytest.approx(exact, rel=1e-10)


@pytest.mark.parametrize("p_nn", [5e-324, 1 - 2**-53])
@pytest.mark.parametrize("equation", [53, 56])
def test_extreme_probabilities_give_a_finite_kappa(p_nn, equation):
    config = Config(length=2, p_nn=p_nn, kappa="UQ4.14")
    assert 0 <= GoldenModel(config, equation=equation).kappa < 9


def test_nine_steps_equal_the_paper_written_out_in_scipy():
    length, available, rng = 48, 40, np.random.default_rng(1)
    t, p = roots_hermite(length)[0][:, None], np.arange(length)
    psi = eval_hermite(p, t) * np.exp(-(t**2) / 2) / np.sqrt(2.0**p * factorial(p) * np.sqrt(np.pi))
    signal = psi[:, [3, 17, 40]] @ [2.0, -2.5, 1.8] + rng.normal(0, 0.01, length)
    frames = with_gaps(np.tile(signal, (20, 1)), available, rng)
    model = GoldenModel(Config(length=length))
    result = model.reconstruct(frames)

    for i, frame in enumerate(frames):
        kept = ~np.isnan(frame)
        c = (psi[kept] / (length * psi[kept, -1:] ** 2)).T @ frame[kept]
        v = (available * length - available**2) / (length**2 * (length - 1))
        sigma = np.sqrt(v * np.sum(length / available * c**2))
        support = np.abs(c) > sigma * model.kappa
        amplitudes = lstsq(psi[kept][:, support], frame[kept])[0]
        assert result.coefficients[i] == pytest.approx(c, abs=1e-12)
        assert result.sigma[i] == pytest.approx(sigma, rel=1e-12)
        assert result.threshold[i] == pytest.approx(sigma * model.kappa, rel=1e-12)
        assert (result.detected[i] == support).all()
        assert result.amplitudes[i, support] == pytest.approx(amplitudes, abs=1e-12)
        assert result.signal[i] == pytest.approx(psi[:, support] @ amplitudes, abs=1e-12)


def test_example_5_is_rebuilt_exactly_where_its_support_is_found():
    signal = EXAMPLE_5.samples()
    result = GoldenModel().reconstruct(
        with_gaps(np.tile(signal, (2000, 1)), 135, np.random.default_rng(0))
    )
    found = result.detected[:, list(EXAMPLE_5.orders)].all(axis=1)
    assert found.mean() == pytest.approx(0.916, abs=4 * np.sqrt(0.916 * 0.084 / 2000))
    assert np.mean((result.signal[found] - signal) ** 2, axis=1).max() < 1e-24


@pytest.mark.parametrize("length", [2, 23, 200, 1024])
@pytest.mark.parametrize("scale", [1e-200, 1, 1e90])
def test_float_rounding_is_not_detected_when_nothing_is_missing(length, scale):
    frames = hermite_basis(length).inverse.T * scale
    assert (GoldenModel(Config(length=length)).detect(frames).detected == np.eye(length)).all()


def test_floor_applies_only_when_set():
    frame = hermite_basis(8).inverse @ [1, 1e-6, 0, 0, 0, 0, 0, 0]
    assert GoldenModel(Config(length=8)).detect(frame).detected.sum() == 2
    assert GoldenModel(Config(length=8, threshold_floor=1e-3)).detect(frame).detected.sum() == 1


def test_empty_frames_and_whole_noise_rebuild_as_they_are():
    noise = np.random.default_rng(0).normal(size=6)
    result = GoldenModel(Config(length=6)).reconstruct([[np.nan] * 6, [0] * 6, noise])
    assert result.status.tolist() == ["empty", "empty", "ok"]
    assert result.signal == pytest.approx(np.array([[0] * 6, [0] * 6, noise]), abs=1e-14)


def test_unsolvable_frames_get_a_status_and_finite_amplitudes():
    basis, orders = hermite_basis(200), np.arange(200)
    missing = np.array([orders >= 3, abs(orders - 100) < 40, orders % 4 == 0])
    samples = np.where(missing, 0, basis.inverse[:, 2])
    amplitudes, status = least_squares(basis, samples, missing, np.tile(orders < 8, (3, 1)))
    assert status.tolist() == ["too-many", "ill-conditioned", "ok"]
    assert np.isfinite(amplitudes).all()
    assert amplitudes[2] == pytest.approx(np.eye(200)[2], abs=1e-12)


def test_unknown_equation_is_refused():
    with pytest.raises(InputError, match="53 or 56"):
        GoldenModel(equation=54)
