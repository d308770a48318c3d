"""The documented arithmetic in mpmath and exact fractions. It shares no code with the product."""

import math
import re
from fractions import Fraction
from functools import cache

import mpmath
import numpy as np
from scipy.special import roots_hermite

mp = mpmath.mp.clone()
mp.dps = 60

ROUND = {
    "half-even": round,
    "half-up": lambda x: math.floor(x + Fraction(1, 2)),
    "floor": math.floor,
    "toward-zero": math.trunc,
    "ceiling": math.ceil,
    "half-away": lambda x: math.floor(abs(x) + Fraction(1, 2)) * (1 if x > 0 else -1),
}


def psi(order, t):
    norm = mp.sqrt(2**order * mp.factorial(order) * mp.sqrt(mp.pi))
    return mp.hermite(order, t, zeroprec=400) * mp.exp(-t * t / 2) / norm


@cache
def node(length, m):
    t = mp.mpf(roots_hermite(length)[0][m])
    for _ in range(3):
        t -= psi(length, t) / (mp.sqrt(2 * length) * psi(length - 1, t))
    return t


@cache
def forward(length, order, m):
    t = node(length, m)
    return psi(order, t) / (length * psi(length - 1, t) ** 2)


def entry(length, order, m, fraction):
    return int(mp.nint(mp.ldexp(forward(length, order, m), fraction)))


@cache
def uniform(length, scale):
    """H by rows: Gram–Schmidt on t^p e^(−t²/2), with digits to spare for all that it cancels."""
    wide = mpmath.mp.clone()
    wide.dps = 80 + 8 * length
    times = [(m - wide.mpf(length - 1) / 2) / wide.mpf(scale) for m in range(length)]
    rows, row = [], [wide.exp(-t * t / 2) for t in times]
    for _ in range(length):
        for earlier in rows[-2:]:
            share = wide.fdot(row, earlier)
            row = [x - share * e for x, e in zip(row, earlier, strict=True)]
        norm = wide.sqrt(wide.fdot(row, row))
        rows.append([x / norm for x in row])
        row = [t * x for t, x in zip(times, rows[-1], strict=True)]
    return [[mp.mpf(x) for x in row] for row in rows]


def table(length, fraction, scale=None):
    if scale:
        return [
            [int(mp.nint(mp.ldexp(x, fraction))) for x in row] for row in uniform(length, scale)
        ]
    return [[entry(length, p, m, fraction) for m in range(length)] for p in range(length)]


def kappa(length, p_nn):
    a, logarithm = mp.mpf("0.147"), mp.log(1 - mp.mpf(p_nn) ** (mp.mpf(2) / length))
    b = 4 / mp.pi + a * logarithm
    return mp.sqrt((-b + mp.sqrt(b * b - 4 * a * logarithm)) / a)


def fit(code, width, overflow="saturate"):
    half = 2 ** (width - 1)
    if overflow == "wrap":
        return (code + half) % (2 * half) - half
    return min(max(code, (overflow == "symmetric") - half), half - 1)


def noise_code(config):
    if not config.noise_rms:
        return 0
    rows = (
        [forward(config.length, p, m) for m in range(config.length)] for p in range(config.length)
    )
    norm = 1 if config.scale else max(mp.norm(row) for row in rows)
    return int(mp.nint(mp.ldexp(config.noise_rms * mp.mpf(norm), config.sigma.fraction)))


def _weights(config):
    """As wide as the basis, and unsigned, at the finest binary point that holds them."""
    length, top = config.length, 2**config.basis.width - 1
    if config.scale:
        return [1] * length
    true = [1 / (length * psi(length - 1, node(length, m)) ** 2) for m in range(length)]
    fraction = max(f for f in range(-2, 80) if mp.nint(mp.ldexp(max(true), f)) <= top)
    return [int(mp.nint(mp.ldexp(w, fraction))) * Fraction(2) ** -fraction for w in true]


def detect(config, frame):
    """One frame's coefficients, sigma and threshold in LSBs, its support and its overflow flag."""
    length, fmt = config.length, config.coefficient
    y_lsb, h_lsb, c_lsb, s_lsb, k_lsb = (
        Fraction(2) ** -getattr(config, key).fraction
        for key in ("sample", "basis", "coefficient", "sigma", "kappa")
    )
    y = [0 if np.isnan(x) else fit(round(Fraction(x) / y_lsb), config.sample.width) for x in frame]
    rows = table(length, config.basis.fraction, config.scale)[: config.highest_order + 1]
    sums = [sum(h * v for h, v in zip(row, y, strict=True)) * y_lsb * h_lsb for row in rows]
    rounded = [ROUND[config.rounding](total / c_lsb) for total in sums]
    c = [fit(code, fmt.width, config.overflow) for code in rounded]

    gaps = int(np.isnan(frame).sum())
    energy = sum(code**2 for code in c) * c_lsb**2
    if len(c) < length:
        energy = sum(w * code**2 for w, code in zip(_weights(config), y, strict=True)) * y_lsb**2
    variance = gaps * energy / (length * (length - 1))
    variance += (noise_code(config) * s_lsb) ** 2 * (length - gaps) / length
    sigma = min(math.isqrt(math.floor(variance / s_lsb**2)), 2**config.sigma.width - 1)
    factor = int(mp.nint(mp.ldexp(kappa(len(c), config.p_nn), config.kappa.fraction)))
    floor = math.ceil(Fraction(config.threshold_floor) / c_lsb)
    level = max(math.floor(sigma * s_lsb * factor * k_lsb / c_lsb), floor)
    threshold = min(level, 2**fmt.width - 1)
    return c, sigma, threshold, [abs(code) > threshold for code in c], c != rounded


def exactly(number):
    """An mpmath number as a fraction."""
    sign, mantissa, exponent, _ = mp.mpf(number)._mpf_
    return (-1) ** sign * int(mantissa) * Fraction(2) ** exponent


def rounded_root(value, rounding):
    """A root in whole numbers, from the comparisons that define each mode."""
    low = math.isqrt(math.floor(value))
    if low**2 == value or (low + Fraction(1, 2)) ** 2 == value:
        return ROUND[rounding](low if low**2 == value else low + Fraction(1, 2))
    return ROUND[rounding](low + Fraction(1 if value < (low + Fraction(1, 2)) ** 2 else 3, 4))


def datapath_table(config, rounding):
    length, unit = config.length, Fraction(2) ** config.basis.fraction
    true = (
        uniform(length, config.scale)
        if config.scale
        else [[forward(length, p, m) for m in range(length)] for p in range(length)]
    )
    odd_middle = {(p, (length - 1) / 2) for p in range(1, length, 2)}
    return [
        [
            0 if (p, m) in odd_middle else ROUND[rounding](exactly(x) * unit)
            for m, x in enumerate(row)
        ]
        for p, row in enumerate(true)
    ]


def through_datapath(config, nodes, samples, gaps):
    """One frame of codes through a datapath that is written as in its file.

    It gives each node's real values, and the names of the nodes that overflowed.
    """
    length, seen, overflowed = config.length, {}, set()

    def mode(name, default):
        return nodes.get(name, {}).get("rounding", default)

    def cast(name, value, fmt=None, rounding=None, overflow=None):
        if fmt := fmt or nodes.get(name, {}).get("format"):
            unsigned, whole, fraction = re.fullmatch(r"(U?)Q(-?\d+)\.(-?\d+)", str(fmt)).groups()
            width, lsb = int(whole) + int(fraction), Fraction(2) ** -int(fraction)
            code = ROUND[rounding or mode(name, "floor")](value / lsb)
            overflow = overflow or nodes[name].get("overflow", "wrap")
            if unsigned:
                fitted = code % 2**width if overflow == "wrap" else min(max(code, 0), 2**width - 1)
            else:
                fitted = fit(code, width, overflow)
            overflowed.update([name] * (fitted != code))
            value = fitted * lsb
        seen.setdefault(name, []).append(value)
        return value

    y = [int(code) * Fraction(config.sample.lsb) for code in samples]
    c = []
    for p, row in enumerate(datapath_table(config, mode("table", "half-even"))):
        terms, total = y, 0
        if nodes.get("fold"):
            terms = [y[m] + (-1) ** p * y[-1 - m] for m in range(length // 2)]
            terms += y[length // 2 :][: length % 2]
        for entry, term in zip(row, terms, strict=False):
            entry = cast("table", entry * Fraction(config.basis.lsb))
            total = cast("accumulator", total + cast("product", entry * term))
        c.append(cast("coefficient", total, config.coefficient, config.rounding, config.overflow))

    energy = 0
    for value in c:
        energy = cast("energy", energy + cast("square", value**2))
    ratio = cast("ratio", gaps * cast("reciprocal", Fraction(1, length * (length - 1))))
    s_lsb, k_lsb, c_lsb = (
        Fraction(f.lsb) for f in (config.sigma, config.kappa, config.coefficient)
    )
    noise = noise_code(config) * s_lsb
    variance = cast("variance", energy * ratio + noise**2 * (length - gaps) / length)
    sigma = rounded_root(max(variance, 0) / s_lsb**2, mode("sigma", "floor"))
    sigma = cast("sigma", min(sigma, config.sigma.max_code) * s_lsb)
    factor = ROUND[mode("kappa", "half-even")](exactly(kappa(length, config.p_nn)) / k_lsb)
    factor = cast("kappa", nodes.get("kappa", {}).get("code", factor) * k_lsb)
    level = ROUND[mode("threshold", "floor")](sigma * factor / c_lsb)
    level = max(level, math.ceil(Fraction(config.threshold_floor) / c_lsb))
    level = cast("threshold", min(level, config.threshold.max_code) * c_lsb)
    seen["compare"] = [
        abs(v) > level or (abs(v) == level and nodes.get("compare") == ">=") for v in c
    ]
    return seen, overflowed


def reconstruct(config, frame):
    """One frame's status, its amplitudes by order and its signal, in LSBs."""
    kept = np.flatnonzero(~np.isnan(frame))
    c, *_, detected, overflow = detect(config, frame)
    orders = [p for p, above in enumerate(detected) if above]
    if config.excess == "largest":
        orders = sorted(orders, key=lambda p: -abs(c[p]))[: min(config.max_components, len(kept))]
    return _solve(config, frame, sorted(orders), overflow)


def iterate(config, frame):
    """The same of the iterated method, and then its count of passes and its Σ r²."""
    kept, lsb = ~np.isnan(frame), Fraction(config.sample.lsb)
    y = [fit(round(Fraction(x) / lsb), config.sample.width) for x in np.nan_to_num(frame)]
    room = min(config.max_components, config.highest_order + 1, kept.sum())
    ratio = round(Fraction(2**-10 if config.residual is None else config.residual) ** 2 * 2**32)
    result, rest, passes = ("empty", {}, [0] * len(y)), y, 0
    while any(rest):
        c, *_, detected, overflow = detect(
            config, np.where(kept, np.array(rest) * float(lsb), np.nan)
        )
        others = sorted(set(range(len(c))) - set(result[1]), key=lambda p: (-abs(c[p]), p))
        new = [p for p in others if detected[p]][: room - len(result[1])] or others[:1]
        solved = _solve(config, frame, sorted([*result[1], *new]), overflow)
        if solved[0] not in ("ok", "doubtful"):
            result = result if passes else solved
            break
        result, passes = solved, passes + 1
        left = (
            a - b * Fraction(config.signal.lsb) / lsb for a, b in zip(y, solved[2], strict=True)
        )
        rest = [
            fit(round(r), config.sample.width) * int(k) for r, k in zip(left, kept, strict=True)
        ]
        if len(result[1]) == room or 2**32 * sum(r * r for r in rest) <= ratio * sum(
            a * a for a in y
        ):
            break
    return *result, passes, sum(r * r for r in rest)


def with_prior(config, frame):
    """The same of the method with a prior, and then its misfit."""
    misfit = []
    result = _solve(config, frame, range(len(config.prior.mean)), False, misfit)
    return *result, min(max(misfit[0], 0), 65535) if result[0] in ("ok", "doubtful") else 65535


def _prior_terms(config, gain, unit):
    """The constants by row and column, with row P for the right side; and the weight."""
    prior, lsb = config.prior, Fraction(config.solver.lsb)
    size, mean = len(prior.mean), [Fraction(x) / unit for x in prior.mean]
    terms = {
        (i, j): round(gain * Fraction(prior.precision[max(i, j)][min(i, j)]) / lsb) * lsb
        for i in range(size)
        for j in range(size)
    }
    pull = [sum(terms[i, j] * mean[i] for i in range(size)) for j in range(size)]
    last = [*pull, sum(x * m for x, m in zip(pull, mean, strict=True))]
    terms |= {(size, j): round(x / lsb) * lsb for j, x in enumerate(last)}
    weight = round(256 * unit**2 / gain / Fraction(prior.noise_variance))
    return terms, Fraction(fit(weight, config.solver.width), 256)


def _solve(config, frame, orders, overflow, misfit=None):
    length, kept = config.length, [m for m in range(config.length) if not np.isnan(frame[m])]
    size, failures = len(orders), {"overflow"} if overflow else set()
    if not config.prior and (overflow or not 0 < size <= min(config.max_components, len(kept))):
        return "overflow" if overflow else "too-many" if size else "empty", {}, [0] * length

    def cast(value, fmt):
        code = round(value * Fraction(2) ** fmt.fraction)
        failures.update({"overflow"} if code != fit(code, fmt.width) else ())
        return fit(code, fmt.width) * Fraction(2) ** -fmt.fraction

    def work(value):
        return cast(value, config.solver)

    rows = _inverse_table(config)
    gain = Fraction(2) ** -math.ceil(math.log2(max(sum(x * x for x in row) for row in rows)))
    unit = Fraction(2) ** (config.amplitude.width - config.amplitude.fraction - 6)
    y = [Fraction(round(Fraction(np.nan_to_num(x)) / Fraction(config.sample.lsb))) for x in frame]
    y = [fit(code, config.sample.width) * Fraction(config.sample.lsb) / unit for code in y]
    columns, tau = [*(rows[p] for p in orders), y], Fraction(1, 256)
    terms = {}
    if config.prior:
        terms, weight = _prior_terms(config, gain, unit)
        tau = Fraction(4, 2 ** (config.solver.width - config.solver.fraction))

    def factor(shift):
        """U, L and the reciprocals; or None if a pivot is too small."""
        u, lower, reciprocal = {}, {}, {}
        for j in range(size):
            for i in range(j, size + 1):
                gram = work(gain * sum(columns[i][m] * columns[j][m] for m in kept))
                gram = work(gram + terms.get((i, j), 0))
                u[i, j] = work(gram - sum(u[i, k] * lower[j, k] for k in range(j)))
            if u[j, j] - shift < tau:
                return None
            lsb = Fraction(config.solver.lsb)
            reciprocal[j] = 1 / (u[j, j] - shift) // lsb * lsb
            lower |= {(i, j): work(u[i, j] * reciprocal[j]) for i in range(j + 1, size + 1)}
        return u, lower, reciprocal

    trial = factor(tau)
    failures.clear()
    if not trial or not (factors := factor(0)):
        return "ill-conditioned", {}, [0] * length
    u, lower, reciprocal = factors
    explained = sum(u[size, j] * lower[size, j] for j in range(size))
    if config.prior:
        cost = gain * sum(y[m] ** 2 for m in kept) + terms[size, size] + work(-explained)
        misfit.append(math.floor(cost * weight))
    a = {}
    for j in reversed(range(size)):
        a[j] = work(
            u[size, j] * reciprocal[j] - sum(a[k] * lower[k, j] for k in range(j + 1, size))
        )
    amplitudes = {p: cast(a[j] * unit, config.amplitude) for j, p in enumerate(orders)}
    signal = [
        cast(sum(amplitudes[p] * rows[p][m] for p in orders), config.signal) for m in range(length)
    ]
    if failures:
        return "overflow", {}, [0] * length
    codes = {p: value / Fraction(config.amplitude.lsb) for p, value in amplitudes.items()}

    samples, gaps = [y[m] * unit / Fraction(config.sample.lsb) for m in kept], length - len(kept)
    if config.prior:
        doubted = 4 * len(kept) < length or min(misfit[0], 65535) > 3 * len(kept)
    else:
        largest = max(sum(x * x for x in row) for row in rows)
        explained *= unit**2 / gain / Fraction(config.sample.lsb) ** 2
        shift = _doubt_shift(config, frame, samples, size, explained, gain * largest)
        rounding = min(config.max_components, config.highest_order + 1) * largest
        rounding *= Fraction(config.amplitude.lsb) ** 2
        rounding += length * Fraction(config.signal.lsb) ** 2
        least = next(
            2**n for n in range(999) if 2**n * Fraction(config.sample.lsb) ** 2 >= 2 * rounding
        )
        doubted = len(kept) - size < min(size, gaps) or sum(x * x for x in samples) < least
        doubted = doubted or not factor(shift)
    doubted = doubted and (gaps or config.fill == "all")
    doubted = doubted or {config.sample.min_code, config.sample.max_code} & set(samples)
    signal = [value / Fraction(config.signal.lsb) for value in signal]
    return "doubtful" if doubted else "ok", codes, signal


def _doubt_shift(config, frame, samples, size, explained, diagonal):
    def six_bits(value):
        step = 2 ** max(math.floor(value).bit_length() - 6, 0)
        return value // step * step

    energy = sum(x * x for x in samples)
    residual = max(math.floor(energy - explained), 0)
    noise = six_bits((Fraction(config.noise_rms) / Fraction(config.sample.lsb)) ** 2)
    error = min(residual, 2 * size * noise + max(residual - len(samples) * noise, 0))
    ratio = min(2**22 * error // energy, 2**22 - 1)
    run = max(map(len, "".join(".x"[int(gap)] for gap in np.isnan(frame)).split(".")))
    factor = six_bits(16 * 32 * diagonal) + run * six_bits(16 * 2304 * diagonal / len(frame))
    return Fraction(min(ratio * factor // 2**17, 1023), 512)


def _inverse_table(config):
    """Ψ's transpose, one bit narrower than the basis, at its own finest binary point."""
    length, top = config.length, 2 ** max(config.basis.width - 2, 1) - 1
    true = uniform(length, config.scale) if config.scale else _functions_at_nodes(length)
    peak = max(abs(x) for row in true for x in row)
    fraction = max(f for f in range(-2, 80) if mp.nint(mp.ldexp(peak, f)) <= top)
    return [
        [int(mp.nint(mp.ldexp(x, fraction))) * Fraction(2) ** -fraction for x in row]
        for row in true
    ]


@cache
def _functions_at_nodes(length):
    return [[psi(p, node(length, m)) for m in range(length)] for p in range(length)]


def pulses(config, codes):
    """The time and the baseline of each pulse in a stream of codes, in which None is missing.

    It follows docs/reference/streams.md, with the mean as an exact fraction.
    """
    length, samples = config.length, config.baseline_samples
    after = length - 1 - length // 2
    sign = 1 if config.trigger > 0 else -1
    level = Fraction(abs(config.trigger)) / Fraction(config.sample.lsb)
    rails = (None, config.sample.min_code, config.sample.max_code)
    mean = None if samples else Fraction(0)
    seen, top, quiet, framed, found = 0, [], [], set(), []
    for n, code in enumerate(codes):
        if code is not None and top:
            quiet = [sign * code]
            if sign * code > sign * codes[top[0]]:
                top = [n]
            elif code == codes[top[0]]:
                top.append(n)
        elif code is not None:
            under = [sign * math.floor(mean)] if mean is not None else [math.inf]
            if sign * code - max(*under, min(quiet or [-math.inf])) > level:
                top = [n]
            quiet = [min([*quiet, sign * code])] if quiet else [-math.inf]
        if mean is None and code not in rails:
            mean = code + Fraction(samples // 2, samples)
        late = n - length
        if samples and late >= 0 and codes[late] not in rails and late not in framed:
            time_constant = min(samples, 16) if seen < 128 else samples
            mean += Fraction(codes[late] - math.floor(mean), time_constant)
            seen += 1
        centre = math.ceil(Fraction(top[0] + top[-1], 2)) if top else None
        if top and n == centre + after:
            found.append((centre, math.floor(mean)))
            framed.update(range(n - length + 1, n + 1))
            top = []
    return found
