"""Large frames that overflow at several orders, or take σ and T to the ends of their ranges."""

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

from ..batch import Batch, Counts
from .frames import Frame, from_reals, ranks, sample_codes
from .patterns import patterns

_PAIRS = 1024
_CANDIDATES = 64
_CLIMBS = 32
# Each round of the search for an edge narrows it by the count of the candidates.
_ROUNDS = 4
_EVERY_COUNT_UP_TO = 256
_MOST_STARTS = 64
_PRODUCTS_OF_A_STEP = 1 << 17
_LEVELLING_STEPS = 32


def several_overflows(config: Config, rng: np.random.Generator) -> Iterator[Frame]:
    """Frames with two orders out of range: both upward, both downward, and one each way.

    They show an overflow flag that counts or toggles.
    """
    forward = basis_of(config).forward
    range_end = _end_of_range(config.coefficient)
    rows = forward[rng.integers(config.order_count, size=(2, _PAIRS))]
    signed_rows = rows * rng.choice([1, -1], (2, _PAIRS, 1))
    frames = config.sample.highest * np.sign(np.sum(signed_rows, axis=0))

    # Two more columns make sure that there are three sums to compare.
    sums = np.pad(frames @ forward.T, ((0, 0), (0, 2)))
    largest = np.take_along_axis(sums, np.argsort(-np.abs(sums))[:, :3], axis=1)
    second = np.abs(largest[:, 1])
    third = np.maximum(np.abs(largest[:, 2]), range_end)
    sums_of_signs = np.sign(largest[:, :2]).sum(axis=1)
    for wanted in (2, -2, 0):
        margins = (second - third) * (sums_of_signs == wanted)
        row = margins.argmax()
        if margins[row] > 0:
            # This puts the range's end between the second sum and the third.
            gain = 2 * range_end / (second[row] + third[row])
            yield from_reals(config, "two orders out of range", gain * frames[row])


def overflow_counts(config: Config) -> list[int]:
    """The counts of orders that a frame may have the energy to overflow at once.

    Among the very large counts, only those beside a bit pattern are kept.
    """
    basis = basis_of(config)
    peak, range_end = _end_of_range(config.sample), _end_of_range(config.coefficient)
    able_orders = int(np.sum(np.abs(basis.forward).sum(axis=1) * peak > range_end))
    most = min(int(basis.weights.sum() * (peak / range_end) ** 2), able_orders)
    counts = {pattern.smallest for pattern in patterns(most, signed=False)}
    counts.update(range(min(most, _EVERY_COUNT_UP_TO) + 1), [most])
    return sorted(counts - {0})


def with_overflows(config: Config, counts: Counts, rng: np.random.Generator) -> Batch:
    """For each count, a frame in which just that many orders overflow, or as many as it can.

    Each is the best of several frames at full scale, scaled down so that the range's end lies
    between the last sum that is to overflow and the next.
    """
    forward = basis_of(config).forward * config.sample.highest / _end_of_range(config.coefficient)
    starts = min(max(_PRODUCTS_OF_A_STEP // forward.size, 1), _MOST_STARTS)
    repeated = np.repeat(counts, starts)
    shapes = _levelled(forward, repeated, rng)
    ascending = np.sort(np.pad(np.abs(shapes @ forward.T), ((0, 0), (1, 0))))
    rows = np.arange(len(repeated))
    last, next_largest = ascending[rows, -repeated], ascending[rows, -repeated - 1]
    gains = 2 / np.maximum(last + np.maximum(next_largest, 1), 2)

    best = last.reshape(-1, starts).argmax(axis=1) + starts * np.arange(len(counts))
    samples = sample_codes(config, config.sample.highest * gains[best, None] * shapes[best])
    labels = [f"the count of overflows at {count}" for count in counts]
    return Batch.of(config, labels, samples, np.zeros(samples.shape, bool))


def _levelled(forward: Reals, counts: Counts, rng: np.random.Generator) -> Reals:
    """For each count, seek samples from −1 to 1 that take that many sums past ±1.

    A frame starts with the signs of a mix of rows. Each step then moves it along the rows of its
    largest sums, and furthest along the weakest of those.
    """
    shape = len(counts), len(forward)
    cannot_overflow = np.abs(forward).sum(axis=1) <= 1
    is_mixed = ranks(rng.random(shape) + cannot_overflow) < counts[:, None]
    mix = is_mixed * rng.normal(size=shape)
    shapes = np.sign(mix @ forward)
    rows = np.arange(len(counts))
    for step_size in np.geomspace(1, 0.05, _LEVELLING_STEPS):
        sums = shapes[rows] @ forward.T
        sizes = np.abs(sums)
        last = np.sort(sizes)[np.arange(len(rows)), -counts[rows], None]
        is_short = last[:, 0] < 1.01
        rows = rows[is_short]
        if not len(rows):
            break
        pulls = np.sign(sums) * (sizes >= last) * np.exp(-3 * np.abs(sizes - last) / step_size)
        directions = pulls[is_short] @ forward
        scales = np.abs(directions).mean(axis=1, keepdims=True) + 1e-300
        shapes[rows] = np.clip(shapes[rows] + step_size * directions / scales / 2, -1, 1)
    return shapes


def largest_noise(model: FixedModel, rng: np.random.Generator) -> Iterator[Frame]:
    """The frame with the largest σ that a search finds, then σ and T on each side of saturation."""
    config = model.config
    noisiest = _noisiest(config, rng)
    yield from_reals(config, "the most noise", noisiest)

    def run(gains: Reals) -> FixedDetection:
        return model.run(Frames.of(gains[:, None] * noisiest, config.length))

    for name, saturates in (("sigma", _sigma_saturates), ("T", threshold_saturates)):
        if not saturates(run(np.ones(1)))[0]:
            continue
        under, over = 0.0, 1.0
        for _ in range(_ROUNDS):
            gains = np.linspace(under, over, _CANDIDATES)
            first_saturated = max(int(saturates(run(gains)).argmax()), 1)
            under, over = gains[first_saturated - 1], gains[first_saturated]
        yield from_reals(config, f"{name} just inside its range", under * noisiest)
        yield from_reals(config, f"{name} just past its range", over * noisiest)


def can_saturate(config: Config, datapath: Datapath = EXACT) -> dict[str, bool]:
    """Whether any frame may saturate σ, and T. False is certain; True is only not ruled out."""
    length = config.length
    basis = hermite_basis(length, config.scale)
    # Σ c² = Σ w y², so the noisiest frame has its gaps at the lightest samples.
    energies = np.sort(basis.weights)[::-1].cumsum() * _end_of_range(config.sample) ** 2
    gaps = length - 1 - np.arange(length)
    golden_sigma = np.sqrt(np.max(gaps * energies) / (length * (length - 1)))

    bounds = error_bounds(config, datapath=datapath)
    from_gaps = golden_sigma + 2 * bounds.coefficient
    if not config.is_truncated:
        from_gaps = min(from_gaps, _end_of_range(config.coefficient))
    if datapath:
        from_gaps += bounds.threshold
    from_noise = config.noise_rms * basis.row_norm + config.sigma.lsb / 2
    sigma = np.hypot(from_gaps, from_noise)

    true_kappa = float(equation_56(config.order_count, config.largest_p_nn).kappa)
    kappa = true_kappa + kappa_error_bound(config, datapath)
    level = min(sigma, _end_of_range(config.sigma)) * kappa
    return {
        "sigma": sigma >= _end_of_range(config.sigma),
        "T": level >= _end_of_range(config.threshold),
    }


def threshold_saturates(result: FixedDetection) -> Flags:
    """Flag the frames whose σκ lies past the end of the threshold's range."""
    sigma, kappa = result.raw("sigma"), result.raw("kappa")
    _, is_saturated = sigma_kappa(result.config, sigma, kappa, result.datapath)
    return is_saturated


def _sigma_saturates(result: FixedDetection) -> Flags:
    return result.sigma_saturated


def _noisiest(config: Config, rng: np.random.Generator) -> Reals:
    """Maximize the count of gaps times Σ c² by hill climbing, in floats.

    Each sample is at full scale, or is missing: 0 during the search, and NaN in the result. It
    starts from random signs, with gaps at the lightest samples, or more and more at random.
    """
    forward = basis_of(config).forward
    peak = config.sample.highest
    range_end = _end_of_range(config.coefficient)
    shape = _CANDIDATES, config.length
    weights = np.sum(forward**2, axis=0)
    randomness = np.linspace(0, np.ptp(weights), _CANDIDATES)[:, None]
    scores = weights + rng.random(shape) * randomness
    is_kept = scores > np.median(scores, axis=1, keepdims=True)
    frames = rng.choice([-peak, peak], shape) * is_kept
    for changed_share in np.geomspace(0.5, 1 / config.length, _CLIMBS):
        sums = frames @ forward.T
        if config.overflow is Overflow.WRAP:
            coefficients = (sums + range_end) % (2 * range_end) - range_end
        else:
            coefficients = np.clip(sums, -range_end, range_end)
        gaps = np.sum(frames == 0, axis=1)
        best = frames[np.argmax(gaps * np.sum(coefficients**2, axis=1))]
        changes = rng.choice([-peak, 0, 0, peak], shape)
        frames = np.vstack([best, np.where(rng.random(shape) < changed_share, changes, best)])
    return np.where(best == 0, np.nan, best)


def _end_of_range(fmt: Format) -> float:
    """The first value that the format cannot hold."""
    return (fmt.max_code + 1) * fmt.lsb
