import subprocess
import sys

import numpy as np
import pytest
import wfdb

from hermite_model import InputError
from hermite_model.basis import hermite_basis
from hermite_model.ecg import Recording, detect_beats, frame_beats, read_record
from hermite_model.ecg.detection import find_beats
from hermite_model.files.outputs import check_outputs, transaction

RATE = 360
PLACES = np.array([10, 300, 600, 990])


def pulses(scale=4.0):
    """Gaussians on a sloping baseline."""
    n = np.arange(1000)
    return np.exp(-(((n[:, None] - PLACES) / scale) ** 2) / 2).sum(axis=1) + 0.5 + n / 700


def cut(signal, **keys):
    return frame_beats(Recording(signal, RATE, "I"), PLACES, **keys)


def test_uniform_frames_are_the_own_samples_less_the_baseline():
    beats = cut(pulses(), grid="uniform")
    assert beats.positions.tolist() == [300, 600]
    assert beats.frames[0] == pytest.approx(np.exp(-((np.arange(-36, 37) / 4) ** 2) / 2), abs=1e-9)


def test_outer_nodes_lie_100_ms_from_the_beat():
    nodes = hermite_basis(64).nodes
    expected = np.exp(-((nodes / nodes[-1] * 36 / 4) ** 2) / 2)
    # The baseline's means lie at 95 ms and are taken for its ends, so 5% of the slope stays.
    expected += 0.05 * nodes / nodes[-1] * 36 / 700
    assert cut(pulses()).frames[1] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("scale", [2.2, 3.4, 5.7])
def test_suggested_scale_is_that_of_a_gaussian_beat(scale):
    assert cut(pulses(scale), grid="uniform").config.scale == pytest.approx(scale, rel=0.05)


def test_gap_stays_missing_on_the_clock_and_is_never_interpolated():
    signal = pulses()
    signal[310] = np.nan
    assert np.argwhere(np.isnan(cut(signal, grid="uniform").frames)).tolist() == [[0, 46]]
    assert cut(signal).positions.tolist() == [600]


def test_beat_that_lost_the_edge_of_its_window_keeps_its_baseline():
    signal = pulses()
    signal[255:270] = np.nan
    lossy, whole = (cut(each, grid="uniform").frames[0] for each in (signal, pulses()))
    assert lossy[6:] == pytest.approx(whole[6:], abs=1e-9)


def made_up_ecg(rate):
    """Sixty beats of varying size at a varying pace, with P and T waves; and their peaks."""
    rng = np.random.default_rng(0)
    peaks = np.rint(rate * np.cumsum(rng.uniform(0.7, 0.9, 60))).astype(int)
    t = (np.arange(peaks[-1] + rate // 2) - peaks[:, None]) / rate
    waves = [(0.15, -0.16, 0.02), (-0.2, -0.025, 0.007), (1.3, 0, 0.009), (-0.4, 0.024, 0.008)]
    signal = sum(
        size * rng.normal(1, 0.08, (60, 1)) * np.exp(-(((t - at) / width) ** 2) / 2)
        for size, at, width in [*waves, (0.3, 0.27, 0.05)]
    )
    return signal.sum(axis=0) + rng.normal(0, 0.008, t.shape[1]), peaks


@pytest.mark.parametrize("rate", [250, 360, 2000])
def test_beats_that_lost_their_peak_are_found_and_centred(rate):
    signal, peaks = made_up_ecg(rate)
    lost = round(0.04 * rate)
    for peak, before in zip(peaks[1::3], np.linspace(0, lost - 1, 20).astype(int), strict=True):
        signal[peak - before : peak - before + lost] = np.nan
        signal[peak + rate // 4 : peak + rate // 4 + lost] = np.nan
    found = find_beats(Recording(signal, rate, "I"))
    assert (len(found.positions), found.unplaced) == (60, 0)
    assert np.abs(found.positions - peaks).max() <= 0.004 * rate


def test_beats_that_long_gaps_swallow_are_counted():
    signal, peaks = made_up_ecg(RATE)
    signal[peaks[20] - 60 : peaks[20] + 60] = signal[peaks[40] - 60 : peaks[43] + 60] = np.nan
    found = find_beats(Recording(signal, RATE, "I"))
    assert found.positions == pytest.approx(np.delete(peaks, [20, 40, 41, 42, 43]), abs=1)
    assert found.unplaced == 5


def test_odd_beat_beside_a_gap_is_kept_although_it_matches_no_other():
    signal, peaks = made_up_ecg(RATE)
    offsets = np.arange(-40, 41)
    signal[peaks[30] + offsets] = -2 * np.exp(-((offsets / 12) ** 2))
    whole = detect_beats(Recording(signal, RATE, "I"))
    signal[peaks[30] + 90 : peaks[30] + 104] = np.nan
    assert detect_beats(Recording(signal, RATE, "I")).tolist() == whole.tolist()
    assert len(whole) == 60


def test_record_with_too_few_whole_beats_to_match_still_gives_its_beats():
    signal, peaks = made_up_ecg(RATE)
    signal[peaks[:, None] + np.arange(25, 30)] = np.nan
    assert find_beats(Recording(signal, RATE, "I")).positions == pytest.approx(peaks, abs=1)


def test_formats_follow_the_size_of_the_beats():
    config = cut(1000 * pulses(), grid="uniform").config
    assert (str(config.sample), str(config.coefficient)) == ("Q11.5", "Q14.10")


def test_record_in_segments_reads_whole_with_its_gap_missing(tmp_path):
    halves = np.split(pulses()[:, None], 2)
    for name, half in zip("ab", halves, strict=True):
        wfdb.wrsamp(name, RATE, ["mV"], ["I"], half, fmt=["16"], write_dir=str(tmp_path))
    (tmp_path / "layout.hea").write_text("layout 1 360 0\n~ 0 1000/mV 16 0 0 0 0 I\n")
    (tmp_path / "long.hea").write_text("long/4 1 360 1007\nlayout 0\na 500\n~ 7\nb 500\n")
    record = read_record(tmp_path / "long")
    expected = np.insert(pulses(), 500, [np.nan] * 7)
    assert record.signal == pytest.approx(expected, abs=1e-4, nan_ok=True)
    for name in ("a.hea", "b.dat"):
        with transaction():
            check_outputs(tmp_path / name)
            with pytest.raises(InputError, match=f"{name} is an input too"):
                read_record(tmp_path / "long")


@pytest.mark.parametrize("count", ["", " 0", " 0 10:00:00"])
def test_header_may_leave_the_count_of_samples_open(tmp_path, monkeypatch, count):
    np.arange(2000, dtype="<i2").tofile(tmp_path / "r.dat")
    leads = "r.dat 16 1/mV 16 0 0 0 0 I\nr.dat 16 1/mV 16 0 0 0 0 II\n"
    (tmp_path / "r.hea").write_text(f"# by a logger\nr 2 360{count}\n{leads}")
    assert read_record(tmp_path / "r", "II").signal.tolist() == list(range(1, 2000, 2))
    monkeypatch.setattr("hermite_model.ecg.recording.MAX_SAMPLES", 999)
    with pytest.raises(InputError, match="more than 999 samples"):
        read_record(tmp_path / "r")


def test_fast_lead_keeps_its_rate_and_is_chosen_by_number(tmp_path):
    codes = np.arange(3000, dtype="<i2").reshape(1000, 3)
    codes.tofile(tmp_path / "r.dat")
    leads = "r.dat 16 1/mV 16 0 0 0 0 ECG\nr.dat 16x2 1/mV 16 0 0 0 0 ECG\n"
    (tmp_path / "r.hea").write_text(f"r 2 125 1000\n{leads}")
    wfdb.wrann("r", "atr", np.array([100]), ["N"], write_dir=str(tmp_path))
    record = read_record(tmp_path / "r", "2")
    assert (record.rate, record.annotated.tolist()) == (250, [200])
    assert record.signal.tolist() == codes[:, 1:].ravel().tolist()
    wfdb.wrann("r", "atr", np.array([100]), ["+"], write_dir=str(tmp_path))
    with pytest.warns(UserWarning, match="marks no beats"):
        assert read_record(tmp_path / "r").annotated is None


def test_import_loads_no_heavy_library():
    code = "import sys, hermite_cli.commands.beats; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy", "wfdb", "sleepecg", "matplotlib"} & set(loaded)
