"""Bursts of hundreds of frames, each made in one go and from a seed of its own."""

from dataclasses import replace

import numpy as np

from hermite_model import Config
from hermite_model.basis import hermite_basis
from hermite_model.fixed.samples import quantize
from hermite_model.fixedpoint.formats import Reals
from hermite_model.fixedpoint.integers import integers
from hermite_model.frames import Frames
from hermite_model.signals import EXAMPLE_3, EXAMPLE_5

from ..design.ports import PortMap
from .bursts import Burst
from .register_traffic import random_p_nn, read_counters
from .traffic import Traffic, stall_pattern

_BATCH_SAMPLES = 1 << 16
_MAX_BATCH_FRAMES = 1024
_LIGHT = Traffic(0.02, 0.02)
_FRAMES_PER_WRITE = 64
_LABELS = ("the paper's Example 5", "the paper's Example 3", "a sparse signal", "noise")
_MAX_ORDERS = 6


def batch_frames(config: Config) -> int:
    """Whatever the processors or the length of the run, so that a seed fixes every frame."""
    frames = min(_BATCH_SAMPLES // config.length, _MAX_BATCH_FRAMES)
    return frames - frames % len(_LABELS)


def given_batch(config: Config, frames: Reals, seed: int, number: int) -> Burst:
    labels = ("from the input",) * len(frames)
    return _burst(config, Frames.of(frames, config.length), labels, _generator(seed, number))


def random_batch(config: Config, ports: PortMap, seed: int, number: int) -> Burst:
    """It sets P_NN before its first frame, and so gives the same words after any other batch."""
    rng, count = _generator(seed, number), batch_frames(config)
    labels = _LABELS * (count // len(_LABELS))
    burst = _burst(config, _random_frames(config, count, rng), labels, rng)
    if not ports.control:
        return burst
    starts = range(0, len(burst.last), _FRAMES_PER_WRITE * config.length)
    return replace(burst, accesses=(*read_counters(), *(random_p_nn(i, rng) for i in starts)))


def _generator(seed: int, number: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,)))


def _random_frames(config: Config, count: int, rng: np.random.Generator) -> Frames:
    """The kinds of ``ordinary_frames`` in turn, under random masks and at random sizes."""
    length, each = config.length, count // len(_LABELS)
    basis = hermite_basis(length, config.scale)
    amplitudes = rng.normal(size=(each, _MAX_ORDERS))
    amplitudes *= np.arange(_MAX_ORDERS) < rng.integers(1, _MAX_ORDERS + 1, (each, 1))
    functions = basis.inverse.T[rng.integers(length, size=amplitudes.shape)]

    signals = np.empty((each, len(_LABELS), length))
    signals[:, :2] = [example.at(length).samples(config) for example in (EXAMPLE_5, EXAMPLE_3)]
    signals[:, 2] = np.einsum("nk,nkm->nm", amplitudes, functions)
    signals[:, 3] = rng.normal(size=(each, length))
    shares = rng.uniform([0.5, 0.4, 0.3, 0], [0.85, 0.9, 1, 1], (each, len(_LABELS)))
    missing = rng.random((count, length)) >= shares.reshape(count, 1)
    reals = np.where(missing, 0, signals.reshape(count, length))

    peaks = np.maximum.reduce(
        [
            np.abs(values).max(axis=1) / (fmt.max_code * fmt.lsb)
            for values, fmt in (
                (reals, config.sample),
                (reals @ basis.forward.T, config.coefficient),
            )
        ]
    )
    sizes = 0.9 * 2 ** -(rng.random(count) * rng.choice([1, 8], count, p=[0.875, 0.125]))
    return Frames(reals * (sizes / np.where(peaks > 0, peaks, 1))[:, None], missing)


def _burst(
    config: Config, frames: Frames, labels: tuple[str, ...], rng: np.random.Generator
) -> Burst:
    """Well framed, with junk in place of each missing sample."""
    fmt, missing = config.sample, frames.missing.ravel()
    junk = integers(
        rng.integers(fmt.min_code, fmt.max_code, missing.size, endpoint=True), fmt.width
    )
    return Burst(
        samples=np.where(missing, junk, quantize(frames, fmt)[0].ravel()),
        missing=missing,
        last=np.tile(np.arange(config.length) == config.length - 1, len(labels)),
        idles=np.resize(np.abs(stall_pattern(rng, _LIGHT.idle)), missing.size),
        reals=frames.real.ravel(),
        labels=labels,
        stalls=stall_pattern(rng, _LIGHT.stall),
    )
