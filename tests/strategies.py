"""Hypothesis strategies for configurations, and for frames that suit them."""

import numpy as np
from hypothesis import strategies as st

from hermite_model import Config, Format, Overflow, Rounding


@st.composite
def formats(draw, signed=True, integer_bits=(-3, 8)):
    width = draw(st.integers(2, 64))
    return Format(signed, width, width - draw(st.integers(*integer_bits)))


def configs():
    return st.builds(
        Config,
        length=st.integers(2, 9),
        p_nn=st.sampled_from([0.5, 0.9, 0.99, 0.9999]),
        sample=formats(),
        basis=st.integers(2, 64),
        coefficient=formats(),
        sigma=st.none() | formats(signed=False),
        kappa=formats(signed=False, integer_bits=(4, 5)),
        rounding=st.sampled_from(Rounding),
        overflow=st.sampled_from(Overflow),
        grid=st.sampled_from(["nodes", "uniform"]),
        noise_rms=st.sampled_from([0, 0, 0.001, 0.3, 1e6]),
        threshold_floor=st.none() | st.floats(0, 1),
    )


@st.composite
def datapaths(draw, config):
    """The nodes as a file has them, with formats near the sizes that the values take."""
    roundings, c = st.sampled_from([str(mode) for mode in Rounding]), config.coefficient
    whole = c.width - c.fraction

    def node(prefixes, integer_bits, fractions):
        integer, fraction = draw(st.integers(*integer_bits)), draw(st.integers(*fractions))
        return {
            "format": f"{draw(st.sampled_from(prefixes))}{max(integer, 2 - fraction)}.{fraction}",
            "rounding": draw(roundings),
            "overflow": draw(st.sampled_from([str(mode) for mode in Overflow])),
        }

    sums = ["Q"], (whole - 3, whole + 6), (c.fraction - 4, c.fraction + 20)
    squares = ["UQ", "Q"], (2 * whole - 6, 2 * whole + 4), (c.fraction - 4, 2 * c.fraction + 6)
    ratios = ["UQ", "Q"], (-2, 2), (4, 70)
    ranges = {"product": sums, "accumulator": sums, "square": squares, "energy": squares}
    ranges |= {"reciprocal": ratios, "ratio": ratios, "variance": squares}
    nodes = {name: node(*each) for name, each in ranges.items() if draw(st.booleans())}
    for name in ("table", "sigma", "kappa", "threshold"):
        nodes |= {name: {"rounding": draw(roundings)}} if draw(st.booleans()) else {}
    return nodes | {"fold": draw(st.booleans()), "compare": draw(st.sampled_from([">", ">="]))}


def frames_for(config, seed, count=8):
    """Noise of many sizes up to full scale, with many shares of gaps."""
    rng = np.random.default_rng(seed)
    top = config.sample.max_code * config.sample.lsb
    frames = rng.uniform(-top, top, (count, config.length)) * 2.0 ** -rng.integers(0, 8, (count, 1))
    frames[0] = np.copysign(top, frames[0])
    frames[rng.random(frames.shape) < rng.random((count, 1)) ** 2] = np.nan
    return frames
