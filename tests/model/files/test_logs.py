"""Tables in which time runs down the file, as instruments, loggers and pandas save them."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy.special import roots_hermite

from hermite_model import Format, InputError, read_frames, write_frames
from hermite_model.files import Coding, read_column
from hermite_model.inputs import Reading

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


def log(name, positions):
    values = np.resize(VALUES, len(positions))
    rows = (f"{position},{value}\n" for position, value in zip(positions, values, strict=True))
    Path("f.csv").write_text(f"{name},v\n" + "".join(rows))
    return values


SEGMENT = "Channels\t1\t\nSamples\t40\t\nDate\t2024/03/01\t\nDelta_X\t0.0028\t\n***End***\t\t\n"
EXPORTS = [
    ("", "{t:.3f},{v}", 2),
    ("", "{t:g} {v}", 2),
    ("", "{n} {v}", 2),
    ("Zeit (s);U (V)\n", "{t:e};{v};", "U"),
    ("Time (s)  Voltage (V)\n", "{t:9.5f} {v:9.4f}", "Voltage"),
    ("sep=|\nat|v\n", "{n}|{v}", "v"),
    ("x-axis,1\nsecond,Volt\n", "{t:+E},{v:+E}", 2),
    ("Time,Channel A\n(ms),(V)\n\n", "{t:.8f},{v}", "Channel A"),
    ("X,CH1,Start,Increment,\nSequence,Volt,-6.0e-03,1.0e-05\n", "{n},{v:e},", "CH1"),
    ("Record Length,Analog:40\nSource,CH1\nVertical Scale,1.0\nSecond,Volt\n", "{t},{v}", "Volt"),
    ("SCOPE,1,Waveform\nSegments,1,SegmentSize,40\n#1,12:00,0\nTime,Ampl\n", "{t},{v}", "Ampl"),
    ("Model,M3024\nSource,CH1\nProbe,10,10\n\nLabel,\nTIME,CH1\n", "{t:e},{v}", "CH1"),
    ("Revision:,0\nPoints:,40\nData:,\n", "{t:e},{v}", 2),
    ("Logger 7\nRate,360\n", "{t:e},{v}", 2),
    ("2024-03-01 10:00\n-----\n", "{t:e},{v}", 2),
    ("Points,Interval\n40,0.0028\nTime,Volt\n", "{t:e},{v}", "Volt"),
    (f"Measurement\t\nVersion\t2\n\t\n{SEGMENT}X_Value\tForce\tComment\n", "{t:f}\t{v}", "Force"),
    ("'Elapsed time','MLII'\n'm:ss','mV'\n", "'0:{n:02}.000',{v}", "MLII"),
    ("when,v\n", "2024-01-01 10:00:{n:02},{v}", "v"),
    ("Date,Time,v,state\n", "2024-01-01,10:00:{n:02},{v},OK", "v"),
    ("", "05/01/2024 10:00:{n:02},{v}", 2),
    ("Started 10:00\nwhen,v\n", '"Mar 1, 2024 10:00:{n:02}",{v}', "v"),
    ("n,v\n-,mV\n", "{n},{v}", "v"),
    ("value,time\n", "{v},{t}", 1),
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


@pytest.mark.parametrize("count", [3, N])
def test_channels_under_a_preamble_need_their_column(count):
    heading = "Version\t2\nSamples\t40\t40\t\n***End***\t\t\t\nX_Value\tForce\tStrain\tComment\n"
    path = Path(table(heading, "\t{v}\t1.5", slice(count)))
    path.write_text(path.read_text().replace("1.5\n", "1.5\tstart\n", 1).replace(".", ","))
    with pytest.raises(InputError, match="`column="):
        read_frames(path)
    assert_array_equal(read_column(path, "Force"), VALUES[:count])


def test_first_sample_of_zero_beside_a_date_is_no_header():
    Path("f.csv").write_text("".join(f"2024-03-01T10:00:{n:02},{n / 4:g}\n" for n in range(12)))
    assert_array_equal(read_frames("f.csv"), [np.arange(12) / 4])


def test_settings_beside_the_samples_are_passed_over():
    lines = Path(table("", ",,,{t:e},{v},")).read_text().splitlines()
    lines[:2] = "Record Length,40" + lines[0][1:], "Source,CH1" + lines[1][1:]
    Path("f.csv").write_text("\n".join(lines))
    assert_array_equal(read_frames("f.csv"), [VALUES])
    assert_array_equal(read_column("f.csv", 5), VALUES)


@pytest.mark.parametrize("stray", ["t,v", "ERROR,sensor lost", "0.5"])
def test_rows_above_a_stray_line_are_not_taken_for_a_preamble(stray):
    lines = Path(table("t,v\n", "{t},{v}")).read_text().splitlines()
    Path("f.csv").write_text("\n".join([*lines[:4], stray, *lines[4:]]))
    with pytest.raises(InputError, match=r"row 5.*`skip_rows=5`"):
        read_column("f.csv", 2)
    assert_array_equal(read_column("f.csv", 2, skip_rows=5), VALUES[3:])


@pytest.mark.parametrize("index", [None, TIMES, pd.date_range("2024", periods=N, freq="2ms")])
@pytest.mark.parametrize("options", [{}, {"sep": ";", "decimal": ","}, {"header": False}])
def test_series_from_pandas_without_its_missing_rows(index, options):
    pd.Series(GAPPED, index).dropna().to_csv("f.csv", **options)
    with pytest.warns(UserWarning, match="4 lost rows"):
        assert_array_equal(read_frames("f.csv"), [GAPPED])


COUNT = np.arange(700)
CLOCK = [f"{(23 + (n + 3300) // 3600) % 24}:{(n + 3300) // 60 % 60:02}:{n % 60:02}" for n in COUNT]


@pytest.mark.parametrize("lost", [range(100, 114), range(250, 260), [3, 5, 6, 698]])
@pytest.mark.parametrize(
    ("name", "positions"),
    [
        ("sample", COUNT % 256),
        ("k", COUNT % 256),
        ("seq", (COUNT + 128) % 256 - 128),
        ("n", (COUNT + 700) % 1000),
        ("count", 1 + COUNT % 90),
        ("micros", (2**32 - 1_500_000 + 4000 * COUNT) % 2**32),
        ("time", CLOCK),
        ("time", [f"{n / 360:g}" for n in COUNT]),
        ("time", [f"{1.7e9 + n / 250:.3f}" for n in COUNT]),
        ("time", [repr(float(np.float32(n / 1e3))) for n in COUNT]),
    ],
)
def test_lost_rows_are_found_on_an_axis_that_wraps_or_is_rounded(name, positions, lost):
    kept = ~np.isin(COUNT, lost)
    expected = np.full(len(COUNT), np.nan)
    expected[kept] = log(name, np.array(positions)[kept])
    with pytest.warns(UserWarning, match=f"{len(lost)} lost rows"):
        assert_array_equal(read_column("f.csv", "v"), expected)


def changed(positions, row, value):
    return [*positions[:row], value, *positions[row + 1 :]]


@pytest.mark.parametrize("name", ["time", "at"])
@pytest.mark.parametrize(
    ("positions", "cause"),
    [
        (changed(TIMES, 20, TIMES[20] + 0.5 / 360), "shorter step"),
        (changed(TIMES, 20, TIMES[20] + 0.1 / 360), "uneven steps"),
        (changed(TIMES, 20, TIMES[19]), "stands still"),
        (changed(TIMES, 20, "nan"), "no time or count"),
        (changed(range(400), 300, 17), "falls"),
        ([*range(10), 11, 10, *range(12, 40)], "falls"),
        ([*range(200), *range(150)], "falls"),
        (np.cumsum(np.linspace(1e-6, 1.3e-6, N)), "uneven steps"),
        (np.geomspace(1, 1000, N), "shorter step"),
        ([f"{n / 700:.3f}" for n in range(N)], "too few digits"),
    ],
)
def test_any_other_axis_is_refused_until_it_is_set_aside(name, positions, cause):
    values = log(name, positions)
    with pytest.raises(InputError, match=f"row .*column 1 .*{cause}.*`axis=False`"):
        read_column("f.csv", "v")
    assert_array_equal(read_frames("f.csv", axis=False), [values])


def test_counter_shows_the_losses_that_made_up_times_hide():
    rows = (f"{row / 100},{n},{VALUES[n]}\n" for row, n in enumerate(np.flatnonzero(KEPT)))
    Path("f.csv").write_text("time,seq,v\n" + "".join(rows))
    with pytest.warns(UserWarning, match="4 lost rows"):
        assert_array_equal(read_frames("f.csv"), [GAPPED])


@pytest.mark.parametrize(
    ("name", "positions", "options", "refused"),
    [
        ("time", TIMES, {}, [None]),
        ("time_ms", range(N), {}, [None]),
        ("at", TIMES, {}, [None]),
        ("time", np.geomspace(1, 2, N), {"axis": False}, [None]),
        ("t", roots_hermite(N)[0].round(3), {}, ["uniform"]),
        ("sample", range(N), {}, []),
        ("k", range(N), {}, []),
    ],
)
def test_grid_must_agree_with_the_times(name, positions, options, refused):
    log(name, positions)
    for grid in (None, "nodes", "uniform"):
        given = {"grid": grid} if grid else {}
        if grid in refused:
            with pytest.raises(InputError, match="`grid="):
                Reading(**options).read_raw("f.csv", given)
        else:
            assert_array_equal(Reading(**options).read_raw("f.csv", given).frames, [VALUES])


@pytest.mark.parametrize("heading", ["", "a,b,c\n", ",b,c\n", "ch0,ch1,ch2\n"])
def test_several_channels_are_refused_with_the_flags_for_each_reading(heading):
    with pytest.raises(InputError, match=r"`column=2`.*`length=2`.*`transpose=True`"):
        read_frames(table(heading, "{n},{v},1.5"))
    assert_array_equal(read_frames("f.csv", 2)[:, 0], VALUES)
    assert_array_equal(read_column("f.csv", 2), VALUES)
    assert_array_equal(read_frames("f.csv", transpose=True), [VALUES, [1.5] * N])


def test_frame_in_each_column_loses_the_same_rows():
    with warnings.catch_warnings(action="ignore"):
        frames = read_frames(table(",t,a,b\n", "{n},{t},{v},{v}", KEPT), transpose=True)
    assert_array_equal(frames, [GAPPED, GAPPED])


def test_frames_that_look_like_a_log_stay_frames_when_that_is_said():
    frames = np.column_stack([np.arange(N), VALUES])
    assert_array_equal(read_frames(table("", "{n},{v}"), 2), frames)
    write_frames("written.csv", frames)
    assert_array_equal(read_frames("written.csv"), frames)


@pytest.mark.parametrize("own", ["", ",TRIGGER"])
@pytest.mark.parametrize(
    ("radix", "words"),
    [("HEX", "f 1"), ("BINARY", "1111 0001"), ("OCTAL", "17 01"), ("UNSIGNED", "15 1")],
)
def test_logic_analysers_radix_is_followed(radix, words, own):
    rows = "".join(f"{n}{own and ',0'},{word}\n" for n, word in enumerate(words.split()))
    Path("f.csv").write_text(f"Sample in Buffer{own},adc[3:0]\nRadix - UNSIGNED,{radix}\n{rows}")
    coding = Coding(Format.parse("Q4.0"))
    assert read_column("f.csv", "adc[3:0]", coding=coding).tolist() == [-1, 1]
    assert read_column("f.csv", 3 if own else 2, coding=coding).tolist() == [-1, 1]
