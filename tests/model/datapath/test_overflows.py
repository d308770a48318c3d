from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hermite_model import Config, Datapath, FixedModel, GoldenModel, InputError
from hermite_model.fixed.nodes.overflows import find_harm, needed_formats, widened
from hermite_model.frames import Frames
from strategies import configs, datapaths

CONFIG = Config(length=8)
TABLE = GoldenModel(CONFIG).detect(np.eye(8)).coefficients.T


def loud_frames(config):
    """Each row's signs and random signs at full scale, with every count of gaps."""
    length, rng = config.length, np.random.default_rng(0)
    rows = np.sign(GoldenModel(config).detect(np.eye(length)).coefficients.T)
    signs = np.vstack([rows, -rows, rng.choice([-1, 1], (8 * length, length))])
    frames = np.where(signs < 0, config.sample.lowest, config.sample.highest)
    gaps = np.arange(len(frames))[:, None] % length > rng.permuted(
        np.indices(frames.shape)[1], axis=1
    )
    return np.vstack([frames, np.where(gaps, np.nan, frames)])


def harm(frames, config=CONFIG, outputs=("coefficient", "threshold"), **nodes):
    result = FixedModel(config, Datapath(**nodes)).detect(frames)
    assert result.inner_overflow.any()
    return find_harm(result, Frames.of(frames, config.length), outputs)


def test_wrap_is_harmful_just_where_the_true_sum_is_past_the_nodes_range():
    frames = np.random.default_rng(0).uniform(-4, 3.99, (400, 8))
    found = harm(frames, accumulator={"format": "Q3.30"})
    past = (np.abs(frames @ TABLE.T) >= 4).any(axis=1)
    assert (found.frames == past).all()
    assert (found.result.inner_overflow & ~past).any()  # those wraps cancel
    bits = 30 + 1 + int(np.ceil(np.log2(4 * np.abs(TABLE).sum(axis=1).max())))
    assert f"accumulator overflows its 33 bits (Q3.30), and needs {bits}" in found.cause(
        past.argmax()
    )


def test_frame_is_excused_only_by_a_final_value_a_flag_or_the_users_word():
    frames = loud_frames(CONFIG)
    same_range = CONFIG.replace(coefficient="Q3.18")
    assert not harm(
        frames, same_range, ["coefficient"], accumulator={"format": "Q3.30"}
    ).frames.any()
    assert not harm(frames, accumulator={"format": "Q3.30", "may_overflow": True}).frames.any()
    assert not harm(frames, CONFIG, ["coefficient"], energy={"format": "UQ4.36"}).frames.any()
    assert harm(frames, CONFIG, ["detected"], energy={"format": "UQ4.36"}).threshold.any()

    # A product that wraps can push a sum out of range, though the true one is not.
    wraps = {"product": {"format": "Q2.30"}}
    frames = np.random.default_rng(0).uniform(-4, 3.99, (400, 8))
    unflagged = harm(frames, same_range, ["coefficient"], **wraps)
    flagged = harm(frames, same_range, ["coefficient", "overflow"], **wraps)
    assert (unflagged.frames & unflagged.result.overflow).any()
    assert (flagged.frames == unflagged.frames & ~unflagged.result.overflow).all()


def test_one_nodes_allowance_does_not_excuse_an_earlier_node():
    nodes = {
        "accumulator": {"format": "Q3.30"},
        "energy": {"format": "UQ1.36", "may_overflow": True},
    }
    assert harm(loud_frames(CONFIG), **nodes).coefficients.any()


@settings(max_examples=100)
@given(configs(), st.data())
def test_nodes_of_the_needed_widths_never_overflow(config, data):
    datapath = Datapath(**data.draw(datapaths(config))).replace(table=None, kappa=None)
    model = FixedModel(config, widened(config, datapath))
    frames = loud_frames(config)
    assert not model.run(Frames.of(frames, config.length)).inner_overflow.any()


@pytest.mark.parametrize("node", ["product", "accumulator", "square", "energy", "variance"])
def test_one_bit_under_the_needed_width_overflows(node):
    narrow = Datapath(**{node: {"format": "Q1.24"}})
    needed = needed_formats(CONFIG, narrow)[node]
    datapath = Datapath(**{node: {"format": replace(needed, width=needed.width - 1)}})
    assert FixedModel(CONFIG, datapath).detect(loud_frames(CONFIG)).inner_overflow.any()


def test_allowance_is_kept_in_the_file(tmp_path):
    datapath = Datapath(energy={"format": "UQ4.36", "may_overflow": True})
    (tmp_path / "d.toml").write_text(datapath.to_toml())
    assert (
        Datapath.from_toml(tmp_path / "d.toml") == datapath != Datapath(energy={"format": "UQ4.36"})
    )
    with pytest.raises(InputError, match="may_overflow must be true or false"):
        Datapath(energy={"format": "UQ4.36", "may_overflow": "no"})
