import re

import numpy as np
import pytest

from hermite_model import Config, Format, GoldenModel, read_frames
from hermite_model.advice import advise
from hermite_model.errors import AdviceWarning
from hermite_model.files import Coding
from hermite_model.offset import without_offset
from hermite_model.options import as_flags
from hermite_model.signals import EXAMPLE_3, EXAMPLE_5, SparseSignal, with_gaps
from support import ROOT

pytestmark = pytest.mark.filterwarnings("error")

CONFIG = Config()
PULSE = SparseSignal([0], [1])


def frames_of(signal, available=200, config=CONFIG):
    return with_gaps(np.tile(signal.samples(config), (20, 1)), available, np.random.default_rng(0))


def advice(*arguments):
    with pytest.warns(AdviceWarning) as caught:
        advise(*arguments)
    (warning,) = caught
    assert "--" not in str(warning.message)
    return as_flags(str(warning.message))


@pytest.mark.parametrize("config", [CONFIG, Config(grid="uniform", scale=11)], ids=repr)
@pytest.mark.parametrize("signal", [EXAMPLE_3, EXAMPLE_5, PULSE, SparseSignal([0], [0])])
@pytest.mark.parametrize("available", [0, 3, 20, 135, 200])
def test_sparse_signals_draw_no_warning(config, signal, available):
    advise(frames_of(signal, available, config).round(5), config)


def test_example_file_draws_no_warning():
    frames = read_frames(ROOT / "examples/frames.csv")
    advise(frames, Config(length=frames.shape[1]))


def test_noise_is_estimated_and_the_estimate_mends_it():
    frames = frames_of(EXAMPLE_5) + np.random.default_rng(1).normal(0, 0.02, (20, 200))
    estimate = float(re.search(r"--noise-rms (\S+)", advice(frames, CONFIG))[1])
    assert estimate == pytest.approx(0.02, rel=0.1)
    advise(frames, CONFIG.replace(noise_rms=estimate))


@pytest.mark.parametrize("available", [150, 200])
def test_offset_is_named_and_removing_it_mends_it(available):
    frames = frames_of(EXAMPLE_5, available) + 2
    assert "try --remove-offset" in advice(frames, CONFIG)
    mended = without_offset(frames, CONFIG)
    advise(mended, CONFIG)
    assert GoldenModel().detect(mended).detected[:, EXAMPLE_5.orders].mean() > 0.95


def test_removing_an_offset_leaves_a_pulse_its_own_mean():
    frames = frames_of(PULSE)
    assert without_offset(frames - 1.5, CONFIG) == pytest.approx(frames, abs=1e-12)


def test_offset_binary_is_recognised_however_it_was_read():
    signal = frames_of(EXAMPLE_3, 150)
    codes, signed = np.rint(signal * 512) + 2048, Coding(CONFIG.sample)
    assert "--codes offset-binary --sample Q3.9" in advice(codes, CONFIG)
    assert "--codes offset-binary --sample Q3.9" in advice(codes / 8192, CONFIG, signed)
    wrapped = signal - np.copysign(4, signal)
    assert "--codes offset-binary" in advice(wrapped, CONFIG, signed)
    assert "--codes signed" in advice(wrapped, CONFIG, Coding(Format.parse("Q3.13"), True))
