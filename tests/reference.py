"""The documented arithmetic in mpmath and exact fractions. It shares no code with the product."""

import math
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


def table(length, fraction):
    return [[entry(length, p, m, fraction) for m in range(length)] for p in range(length)]


def kappa(length, p_nn):
    a, logarithm = mp.mpf("0.147"), mp.log(1 - mp.mpf(p_nn) ** (mp.mpf(2) / length))
    b = 4 / mp.pi + a * logarithm
    return mp.sqrt((-b + mp.sqrt(b * b - 4 * a * logarithm)) / a)


def fit(code, width, overflow="saturate"):
    half = 2 ** (width - 1)
    return (
        min(max(code, -half), half - 1)
        if overflow == "saturate"
        else (code + half) % (2 * half) - half
    )


def detect(config, frame):
    """One frame's coefficients, sigma and threshold in LSBs, its support and its overflow flag."""
    length, word = config.length, config.coefficient
    y_lsb, h_lsb, c_lsb, s_lsb, k_lsb = (
        Fraction(2) ** -getattr(config, key).fraction
        for key in ("sample", "basis", "coefficient", "sigma", "kappa")
    )
    y = [0 if np.isnan(x) else fit(round(Fraction(x) / y_lsb), config.sample.width) for x in frame]
    rows = table(length, config.basis.fraction)
    sums = [sum(h * v for h, v in zip(row, y, strict=True)) * y_lsb * h_lsb for row in rows]
    rounded = [ROUND[config.rounding](total / c_lsb) for total in sums]
    c = [fit(code, word.width, config.overflow) for code in rounded]

    gaps = int(np.isnan(frame).sum())
    variance = gaps * sum(code**2 for code in c) * c_lsb**2 / (length * (length - 1))
    sigma = min(math.isqrt(math.floor(variance / s_lsb**2)), 2**config.sigma.width - 1)
    factor = int(mp.nint(mp.ldexp(kappa(length, config.p_nn), config.kappa.fraction)))
    floor = math.ceil(Fraction(config.threshold_floor) / c_lsb)
    level = max(math.floor(sigma * s_lsb * factor * k_lsb / c_lsb), floor)
    threshold = min(level, 2**word.width - 1)
    return c, sigma, threshold, [abs(code) > threshold for code in c], c != rounded
