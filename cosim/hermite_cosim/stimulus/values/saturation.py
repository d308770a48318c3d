"""Loud frames that overflow at several orders, or take σ and T to the ends of their ranges."""

from collections.abc import Iterator

import numpy as np

from hermite_model import Config, FixedDetection, FixedModel, Format, Overflow
from hermite_model.basis import hermite_basis
from hermite_model.datapath import EXACT, Datapath
from hermite_model.fixed.error_bounds import error_bounds, kappa_error_bound
from hermite_model.fixed.threshold import sigma_kappa
from hermite_model.fixedpoint.formats import Flags, Reals
from hermite_model.frames import Frames
from hermite_model.golden.kappa import equation_56
from hermite_model.golden.transform import basis_of

from .frames import Frame, from_reals

_PAIRS = 1024
_CANDIDATES = 64
_CLIMBS = 32
# Each round of the search for an edge narrows it by the count of the candidates.
_ROUNDS = 4


def several_overflows(config: Config, rng: np.random.Generator) -> Iterator[Frame]:
    """Two orders out of range, each way and both ways: a flag that counts or toggles shows."""
    forward, peak, top = _ranges(config)
    rows = forward[rng.integers(config.order_count, size=(2, _PAIRS))]
    frames = peak * np.sign(np.sum(rows * rng.choice([1, -1], (2, _PAIRS, 1)), axis=0))
    sums = np.pad(frames @ forward.T, ((0, 0), (0, 2)))
    largest = np.take_along_axis(sums, np.argsort(-np.abs(sums))[:, :3], axis=1)
    second, third = np.abs(largest[:, 1]), np.maximum(np.abs(largest[:, 2]), top)
    for signs in (2, -2, 0):
        margins = (second - third) * (np.sign(largest[:, :2]).sum(axis=1) == signs)
        if margins[row := margins.argmax()] > 0:
            size = 2 * top / (second[row] + third[row])
            yield from_reals(config, "two orders out of range", size * frames[row])


def loudest_noise(model: FixedModel, rng: np.random.Generator) -> Iterator[Frame]:
    """The largest σ that a search finds; then σ and T on both sides of saturation."""
    loudest = _noisiest(config := model.config, rng)
    yield from_reals(config, "the most noise", loudest)

    def run(sizes: Reals) -> FixedDetection:
        return model.run(Frames.of(sizes[:, None] * loudest, config.length))

    for name, saturates in (("sigma", _sigma_saturates), ("T", threshold_saturates)):
        if not saturates(run(np.ones(1)))[0]:
            continue
        under, over = 0.0, 1.0
        for _ in range(_ROUNDS):
            sizes = np.linspace(under, over, _CANDIDATES)
            first = max(int(saturates(run(sizes)).argmax()), 1)
            under, over = sizes[first - 1 : first + 1]
        yield from_reals(config, f"{name} just inside its range", under * loudest)
        yield from_reals(config, f"{name} just past its range", over * loudest)


def can_saturate(config: Config, datapath: Datapath = EXACT) -> dict[str, bool]:
    """For σ and T. False is certain; True only says that the bound allows it."""
    length, basis = config.length, hermite_basis(config.length, config.scale)
    # Σ c² = Σ w y², so the noisiest frame has its gaps at the lightest samples.
    energies = np.sort(basis.weights)[::-1].cumsum() * _end_of_range(config.sample) ** 2
    gaps = length - 1 - np.arange(length)
    golden = np.sqrt(np.max(gaps * energies) / (length * (length - 1)))
    bounds = error_bounds(config, datapath=datapath)
    cap = np.inf if config.is_truncated else _end_of_range(config.coefficient)
    fitted = min(golden + 2 * bounds.coefficient, cap)
    fitted += bounds.threshold if datapath else 0
    sigma = np.hypot(fitted, config.noise_rms * basis.row_norm + config.sigma.lsb / 2)
    kappa = float(equation_56(config.order_count, config.largest_p_nn).kappa) + kappa_error_bound(
        config, datapath
    )
    level = min(sigma, _end_of_range(config.sigma)) * kappa
    return {
        "sigma": sigma >= _end_of_range(config.sigma),
        "T": level >= _end_of_range(config.threshold),
    }


def threshold_saturates(result: FixedDetection) -> Flags:
    """Flag the frames whose σκ lies past the end of the threshold's range."""
    return sigma_kappa(result.config, result.raw("sigma"), result.raw("kappa"), result.datapath)[1]


def _sigma_saturates(result: FixedDetection) -> Flags:
    return result.sigma_saturated


def _noisiest(config: Config, rng: np.random.Generator) -> Reals:
    """Climbs on G Σ c² in floats, with each sample at full scale or missing.

    It starts from random signs, with gaps at the lightest samples, or more and more at random.
    """
    (forward, peak, top), shape = _ranges(config), (_CANDIDATES, config.length)
    weights = np.sum(forward**2, axis=0)
    ranks = weights + rng.random(shape) * np.linspace(0, np.ptp(weights), _CANDIDATES)[:, None]
    frames = rng.choice([-peak, peak], shape) * (ranks > np.median(ranks, axis=1, keepdims=True))
    for share in np.geomspace(0.5, 1 / config.length, _CLIMBS):
        sums, wraps = frames @ forward.T, config.overflow is Overflow.WRAP
        fitted = (sums + top) % (2 * top) - top if wraps else np.clip(sums, -top, top)
        best = frames[np.argmax(np.sum(frames == 0, axis=1) * np.sum(fitted**2, axis=1))]
        changes = rng.choice([-peak, 0, 0, peak], shape)
        frames = np.vstack([best, np.where(rng.random(shape) < share, changes, best)])
    return np.where(best == 0, np.nan, best)


def _ranges(config: Config) -> tuple[Reals, float, float]:
    """H, the largest sample, and the end of the coefficients' range."""
    forward = basis_of(config).forward
    return forward, config.sample.highest, _end_of_range(config.coefficient)


def _end_of_range(fmt: Format) -> float:
    """The first value that the format cannot hold."""
    return (fmt.max_code + 1) * fmt.lsb
