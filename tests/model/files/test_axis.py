"""Tables in which time runs down the file, as instruments, pandas and MATLAB save them."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

from hermite_model import Format, InputError, read_frames, write_frames
from hermite_model.files import Coding, read_column

N = 40
VALUES = np.random.default_rng(0).normal(size=N).round(4)
TIMES = (np.arange(N) - 5) / 360
KEPT = ~np.isin(np.arange(N), [7, 8, 9, 30])
GAPPED = np.where(KEPT, VALUES, np.nan)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(autouse=True)
def _in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def table(heading, row, kept=slice(None)):
    rows = [row.format(n=n, t=TIMES[n], v=VALUES[n]) for n in np.arange(N)[kept]]
    Path("f.csv").write_text(heading + "\n".join(rows) + "\n")
    return "f.csv"


EXPORTS = [
    ("", "{t:.3f},{v}", 2),
    ("", "{n} {v}", 2),
    ("Zeit (s);U (V)\n", "{t:e};{v};", "U"),
    ("sep=|\nat|v\n", "{n}|{v}", "v"),
    ("x-axis,1\nsecond,Volt\n", "{t:+E},{v:+E}", 2),
    ("Time,Channel A\n(ms),(V)\n\n", "{t:.8f},{v}", "Channel A"),
    ("X,CH1,Start,Increment,\nSequence,Volt,-6.0e-03,1.0e-05\n", "{n},{v:e},", "CH1"),
    ("Record Length,Analog:40\nSource,CH1\nVertical Scale,1.0\nSecond,Volt\n", "{t},{v}", "Volt"),
    ("LECROY,1,Waveform\nSegments,1,SegmentSize,40\n#1,12:00,0\nTime,Ampl\n", "{t},{v}", "Ampl"),
    ("Model,MDO3024\nSource,CH1\nProbe,10,10\n\nLabel,\nTIME,CH1\n", "{t:e},{v}", "CH1"),
    ("Revision:,0\nPoints:,40\nData:,\n", "{t:e},{v}", 2),
    ("when,v\n", "2024-01-01 10:00:{n:02},{v}", "v"),
    ("", "05/01/2024 10:00:{n:02},{v}", 2),
]


@pytest.mark.parametrize(("heading", "row", "column"), EXPORTS)
def test_export_is_one_frame_with_or_without_its_column(heading, row, column):
    assert_array_equal(read_frames(table(heading, row)), [VALUES])
    assert_array_equal(read_frames("f.csv", 20, column=column), VALUES.reshape(2, 20))


@pytest.mark.parametrize(("heading", "row", "column"), EXPORTS)
def test_lost_rows_are_missing_samples(heading, row, column):
    with pytest.warns(UserWarning, match="4 lost rows"):
        assert_array_equal(read_frames(table(heading, row, KEPT)), [GAPPED])
    with pytest.warns(UserWarning, match="4 lost rows"):
        assert_array_equal(read_column("f.csv", column), GAPPED)


def test_settings_beside_the_samples_are_passed_over():
    lines = Path(table("", ",,,{t:e},{v},")).read_text().splitlines()
    lines[:2] = "Record Length,40" + lines[0][1:], "Source,CH1" + lines[1][1:]
    Path("f.csv").write_text("\n".join(lines))
    assert_array_equal(read_frames("f.csv"), [VALUES])
    assert_array_equal(read_column("f.csv", 5), VALUES)


@pytest.mark.parametrize("index", [None, TIMES, pd.date_range("2024", periods=N, freq="2ms")])
@pytest.mark.parametrize("options", [{}, {"sep": ";", "decimal": ","}, {"header": False}])
def test_series_from_pandas_without_its_missing_rows(index, options):
    pd.Series(GAPPED, index).dropna().to_csv("f.csv", **options)
    with pytest.warns(UserWarning, match="4 lost rows"):
        assert_array_equal(read_frames("f.csv"), [GAPPED])


def test_times_with_too_few_digits_lose_no_rows():
    Path("f.csv").write_text("t,v\n" + "".join(f"{n / 700:.3f},{VALUES[n]}\n" for n in range(N)))
    with pytest.raises(InputError, match="no clear count"):
        read_frames("f.csv")
    with pytest.warns(UserWarning, match="no clear count"):
        assert_array_equal(read_column("f.csv", "v"), VALUES)


@pytest.mark.parametrize("heading", ["", "a,b,c\n", ",b,c\n"])
def test_axis_beside_several_channels_is_refused_with_the_flags_for_each_reading(heading):
    with pytest.raises(InputError, match=r"`column=2`.*`length=2`"):
        read_frames(table(heading, "{n},{v},1.5"))
    assert_array_equal(read_frames("f.csv", 2)[:, 0], VALUES)
    assert_array_equal(read_column("f.csv", 2), VALUES)


@pytest.mark.parametrize(("heading", "row"), [("", "{v},{t}"), ("a,b\nnan,1\n", "{t},{v}")])
def test_axis_in_the_wrong_place_or_with_a_hole_is_refused(heading, row):
    with pytest.raises(InputError, match="`column"):
        read_frames(table(heading, row))


def test_frames_that_look_like_an_axis_stay_frames_when_that_is_said():
    frames = np.column_stack([np.arange(N), VALUES])
    assert_array_equal(read_frames(table("", "{n},{v}"), 2), frames)
    write_frames("written.csv", frames)
    assert_array_equal(read_frames("written.csv"), frames)


@pytest.mark.parametrize(
    ("radix", "words"),
    [("HEX", "f 1"), ("BINARY", "1111 0001"), ("OCTAL", "17 01"), ("UNSIGNED", "15 1")],
)
def test_logic_analysers_radix_is_followed(radix, words):
    rows = "".join(f"{n},{word}\n" for n, word in enumerate(words.split()))
    Path("f.csv").write_text(f"Sample in Buffer,adc[3:0]\nRadix - UNSIGNED,{radix}\n{rows}")
    coding = Coding(Format.parse("Q4.0"))
    assert read_column("f.csv", "adc[3:0]", coding=coding).tolist() == [-1, 1]
    assert read_column("f.csv", 2, coding=coding).tolist() == [-1, 1]


def test_array_with_an_axis_needs_its_column():
    np.save("f.npy", np.column_stack([TIMES, VALUES])[KEPT])
    with pytest.raises(InputError, match="`column=2`"):
        read_frames("f.npy")
    with warnings.catch_warnings(action="ignore"):
        assert_array_equal(read_column("f.npy", 2), GAPPED)


@pytest.mark.parametrize("options", [{}, {"format": "4"}])
def test_matlab_matrix(options):
    savemat("f.mat", {"frames": GAPPED.reshape(4, 10), "fs": 360}, **options)
    assert_array_equal(read_frames("f.mat"), GAPPED.reshape(4, 10))


def test_matlab_vectors():
    options = {"do_compression": True}
    savemat("f.mat", {"t": TIMES, "y": VALUES, "unit": "mV"}, **options)
    assert_array_equal(read_frames("f.mat"), [VALUES])
    savemat("f.mat", {"a": -VALUES, "b": VALUES}, **options)
    assert_array_equal(read_column("f.mat", "b"), VALUES)
    with pytest.raises(InputError, match=r"several arrays \(a, b\)"):
        read_frames("f.mat")
    Path("f.mat").write_bytes(Path("f.mat").read_bytes()[:-20])
    with pytest.raises(InputError, match="cut short"):
        read_column("f.mat", "b")
