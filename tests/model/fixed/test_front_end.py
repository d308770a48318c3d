import runpy

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.signal import lfilter

import reference
from hermite_model import Config, FixedModel, GoldenModel, InputError, find_pulses, train
from support import ROOT

RECEIVER = Config(length=32, sample="Q1.11", trigger=0.02)
CODES = Config(length=16, sample="Q12.0", trigger=40)

make_capture = runpy.run_path(str(ROOT / "examples/pulse_capture.py"))["capture"]


def stream_with(peaks, length=400, baseline=100):
    stream = np.full(length, float(baseline))
    for time, height in peaks.items():
        stream[time] += height
    return stream


@pytest.fixture(scope="module")
def capture():
    return make_capture(seed=7)


@pytest.mark.parametrize("sign", [1, -1])
def test_pulses_of_a_noisy_drifting_clipped_stream_are_found(capture, sign):
    codes = capture.codes if sign > 0 else -1 - capture.codes
    pulses = find_pulses(RECEIVER.replace(trigger=sign * 0.02), codes / 2048)
    distances = np.abs(pulses.time[:, None] - capture.times)
    assert np.mean(distances.min(axis=0) <= 2) >= 0.99
    assert np.mean(distances.min(axis=1) > 2) <= 0.01
    baseline = capture.baseline if sign > 0 else -1 - capture.baseline
    assert np.abs(pulses.baseline * 2048 - baseline[pulses.time]).max() <= 2.5


def test_prior_rebuilds_clipped_pulses_far_better_than_a_spline(capture):
    stream = capture.codes / 2048
    config = train(stream, RECEIVER, scale=2.68, highest_order=7).config
    pulses = find_pulses(config, stream)
    clipped = pulses[pulses.clipped.any(axis=1)]
    truth = capture.pulses[clipped.time[:, None] + np.arange(-16, 16)] / 2048

    def mean_error(signals):
        return np.mean(np.linalg.norm(signals - truth, axis=1) / np.linalg.norm(truth, axis=1))

    splines = [
        CubicSpline(np.flatnonzero(np.isfinite(frame)), frame[np.isfinite(frame)])(range(32))
        for frame in clipped.frames
    ]
    assert mean_error(splines) > 0.08
    for model in (GoldenModel(config), FixedModel(config)):
        assert mean_error(model.reconstruct(clipped.frames).signal) < 0.005


@pytest.mark.parametrize("seed", range(24))
def test_model_follows_the_written_arithmetic(seed):
    rng = np.random.default_rng(seed)
    config = Config(
        length=int(rng.integers(8, 20)),
        sample="Q6.0",
        trigger=rng.choice([-1, 1]) * rng.choice([1, 3.5, 9]),
        baseline_samples=int(rng.choice([0, 1, 8, 32, 256])),
    )
    walk = np.cumsum(rng.integers(-1, 2, 1500)) // 4
    spikes = rng.integers(-60, 60, 1500) * (rng.random(1500) < 0.05)
    codes = (walk + spikes + rng.integers(-1, 2, 1500)).clip(-32, 31).astype(float)
    codes[rng.random(1500) < 0.1] = np.nan
    pulses = find_pulses(config, codes)
    expected = reference.pulses(config, [None if np.isnan(code) else int(code) for code in codes])
    assert len(expected) > 5
    assert list(zip(pulses.time, pulses.baseline, strict=True)) == expected


def test_frame_is_the_stream_less_its_baseline_and_a_rail_is_missing():
    stream = stream_with({199: 500, 200: 3547, 201: 3547, 202: 3547, 203: 3500}, baseline=-1500)
    stream[[195, 205]] = np.nan, -2048
    pulses = find_pulses(CODES, stream)
    assert (pulses.time.tolist(), pulses.baseline.tolist()) == ([201], [-1500])
    expected = np.zeros(16)
    expected[[6, 10]] = 500, 3500
    expected[[2, 7, 8, 9, 12]] = np.nan
    np.testing.assert_array_equal(pulses.frames, [expected])
    # 3,500 does not fit the converter's format, and must reach the transform whole.
    assert FixedModel(CODES).detect(pulses.frames).raw("samples")[0, 10] == 3500


@pytest.mark.parametrize(("height", "times"), [(40, []), (41, [200])])
def test_pulse_must_pass_the_trigger(height, times):
    assert find_pulses(CODES, stream_with({200: height})).time.tolist() == times


@pytest.mark.parametrize(
    ("peaks", "times"),
    [
        ({200: 500, 207: 400}, [200]),
        ({200: 400, 207: 500}, [207]),
        ({200: 500, 206: 500}, [203]),
        ({200: 500, 208: 400}, [200, 208]),
    ],
)
def test_peaks_within_half_a_frame_are_one_pulse_and_others_get_a_frame_each(peaks, times):
    assert find_pulses(CODES, stream_with(peaks)).time.tolist() == times


def test_long_tail_makes_no_second_frame_but_a_pulse_on_it_does():
    stream = stream_with({260: 60})
    stream[200:] += np.rint(1000 * np.exp(-np.arange(200) / 60))
    assert find_pulses(CODES, stream).time.tolist() == [200, 260]


@pytest.mark.parametrize("step", [600, -600])
def test_baseline_recovers_from_a_step_past_the_trigger(step):
    stream = stream_with({4000: 60}, length=4100) + np.random.default_rng(0).normal(0, 2, 4100)
    stream[500:] += step
    pulses = find_pulses(CODES, stream)
    assert len(pulses) == (2 if step > 0 else 1)
    assert pulses.time[-1] == 4000
    assert pulses.baseline[-1] == pytest.approx(100 + step, abs=1)


def test_baseline_has_its_time_constant():
    stream = stream_with({1000: 1500}, length=1100, baseline=0)
    stream[700:] -= 1000
    # The mean has seen the samples before the frame, which starts at 992.
    mean = lfilter([1 / 256], [1, 1 / 256 - 1], stream[:992])[-1]
    assert find_pulses(CODES, stream).baseline[-1] == pytest.approx(mean, abs=1)


def test_mean_sees_no_sample_of_a_frame():
    stream = stream_with({}, length=2000)
    for time in range(100, 1900, 20):
        stream[time - 8 : time + 8] += 30
        stream[time] += 1000
    assert set(find_pulses(CODES.replace(baseline_samples=2), stream).baseline) == {100}


def test_trigger_makes_the_grid_uniform_and_keeps_every_format():
    config = Config(length=32, sample="Q12.0", trigger=-5)
    assert config.grid == "uniform"
    assert str(config.framed.sample) == "Q13.0"
    others = set(config.values()) - {"sample", "trigger"}
    assert all(getattr(config.framed, key) == getattr(config, key) for key in others)
    assert Config(**config.to_dict()) == config


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"trigger": 0}, "above 0 for pulses that go up"),
        ({"trigger": 40}, "it is in real units"),
        ({"trigger": 1e-6}, "it is in real units"),
        ({"baseline_samples": 100}, "a power of two"),
        ({"baseline_samples": 1 << 25}, "baseline_samples"),
        ({"length": 7}, "at least 8"),
        ({"sample": "Q1.32"}, "at most 32 bits"),
    ],
)
def test_keys_past_their_limits_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        RECEIVER.replace(**keys)
