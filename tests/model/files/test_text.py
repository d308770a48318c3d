import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.special import roots_hermite

from hermite_model import InputError
from hermite_model.files import checks, read_frames, reading
from hermite_model.limits import MAX_LINE

NAN = np.nan
FRAMES = [[0.5, NAN, -2.25], [NAN, 4.0, 0.125]]
CLEAN = "0.5,,-2.25\n,4,0.125\n"
COLUMN = [[0.5, NAN, -2.25]]
DECIBELS = [[-98.765, -97.125]]


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        path = tmp_path / "frames.csv"
        path.write_bytes(text.encode())
        return read_frames(path, **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.rstrip(),
        "0.5, NaN, -2.25\nNA, +4., 1.25E-1\n",
        "0.5,\t-nan,\t-2.25\nn/a,\t4,\t.125\n",
        "0.5,#N/A,-2.25\n#N/A,4,0.125\n",
        "0,5;;-2,25\n;4;0,125\n",
        "0,5\t\t-2,25\n\t4\t0,125\n",
        "0,5 nan -2,25\nnan 4 0,125\n",
        '"0,5","","-2,25"\n"","4","0,125"\n',
        "0.5,\xa0,−2.25\n ,4\xa0,0.125\n",
        "sep=|\n0.5||-2.25\n|4|0.125\n",
        "% MATLAB\n   5.0000000e-01             NaN  -2.2500000e+00\n"
        "             NaN   4.0000000e+00   1.2500000e-01\n",
        "\t\n\n0.5,,-2.25 # first\n \n# 1,2,3\n,4,0.125\n\n",
        "0.5,,-2.25\n\ufeff,4,0.125\n",
        '"# one, two",,\n' + CLEAN,
        "Record 100, lead II\n\n" + CLEAN,
        "Record 100,,\n" + CLEAN,
        "Sample rate,360\n" + CLEAN,
        "100 beats of ECG\n" + CLEAN,
        "Rate,360,\n,,\na,b,c\n" + CLEAN,
        "x,x.1,x.2\n" + CLEAN,
        "a,b,c,\n0.5,,-2.25,\n,4,0.125,\n",
        "a,b,c\n0.5,,-2.25,\n,4,0.125,\n",
        ",a,b,c\n0,0.5,,-2.25\n1,,4,0.125\n",
        "frame,a,b,c\nfirst,0.5,,-2.25\nsecond,,4,0.125\n",
        '"","V1","V2","V3"\n"1",0.5,NA,-2.25\n"2",NA,4,0.125\n',
        '"V1" "V2" "V3"\n"1" 0.5 NA -2.25\n"2" NA 4 0.125\n',
    ],
)
def test_table_reads_as_its_clean_version(read, text):
    assert_array_equal(read(text), FRAMES, strict=True)


@pytest.mark.parametrize(
    "text",
    [
        "0.5\nnan\n-2.25\n",
        "\n0.5\nNA\n-2.25\n\n\n",
        'V1\n0.5\n""\n-2.25\n',
        "Record 100, lead II\n\n0.5\nnan\n-2.25\n",
        "value,time\n0.5,0.1\n,0.2\n-2.25,0.3\n",
        '"0,5"\nnan\n"-2,25"\n',
        "time (s),ecg\n0.1,0.5\n0.2,\n0.3,-2.25\n",
        ",ecg\n0,0.5\n1,\n2,-2.25\n",
    ],
)
def test_single_column_is_one_frame(read, text):
    assert_array_equal(read(text), COLUMN, strict=True)


@pytest.mark.parametrize(
    ("text", "frames"),
    [
        ("1,2\n", [[1, 2]]),
        ("1,2,3\n4,5,6\n", [[1, 2, 3], [4, 5, 6]]),
        ("a,b\n1,2\n3,4\n", [[1, 2], [3, 4]]),
        ("a,b,c\n0,1,2\n", [[0, 1, 2]]),
        ("sample[0],sample[1]\n1,2\n3,4\n", [[1, 2], [3, 4]]),
        ("time,sample\n1,2\n2,4\n", [[2, 4]]),
        ("0\n1\n2\n", [[0, 1, 2]]),
        ("-0,0,5,-0\n3,-0,0,1\n", [[0, 0, 5, 0], [3, 0, 0, 1]]),
        ('ecg\n""\n0.5\n', [[NAN, 0.5]]),
        ("a,b,c\n1,5,2,\n3,4,9,\n", [[1, 5, 2], [3, 4, 9]]),
        ("a,b,c\n1,2,\n3,4,\n", [[1, 2, NAN], [3, 4, NAN]]),
        ("\t1\t2\n\t3\t4\n", [[NAN, 1, 2], [NAN, 3, 4]]),
        ("5,2,3\n,,\n4,5,6\n", [[5, 2, 3], [NAN] * 3, [4, 5, 6]]),
        ("5\t2\n\t\n4\t5\n", [[5, 2], [NAN] * 2, [4, 5]]),
        ("nan,nan\n1.5,2\nNA,NA\n", [[NAN] * 2, [1.5, 2], [NAN] * 2]),
        ("1,234;2,5\n", [[1.234, 2.5]]),
        ("1,234\t0,500\n", [[1.234, 0.5]]),
        ("1e100,-1e100\n", [[1e100, -1e100]]),
    ],
)
def test_plain_reading_is_taken_where_nothing_speaks_against_it(read, text, frames):
    assert_array_equal(read(text), np.array(frames, float), strict=True)


@pytest.mark.parametrize(
    ("text", "options", "frames"),
    [
        ("0,1,2\n" + CLEAN, {"header": True}, FRAMES),
        ("0,1,2\n" + CLEAN, {"header": False}, [[0, 1, 2], *FRAMES]),
        ("# ecg\n1,2,3\n" + CLEAN, {"header": True}, FRAMES),
        (",0,1,2\n0,0.5,,-2.25\n1,,4,0.125\n", {"header": True}, FRAMES),
        ("0\n0.5\nnan\n-2.25\n", {"header": True}, COLUMN),
        ("0\n0.5\n", {"header": False}, [[0, 0.5]]),
        ("0,0.001,0.002\n" + CLEAN, {"header": True}, FRAMES),
        ("-2,-1,0,1\n5,3,4,4\n", {"header": True}, [[5, 3, 4, 4]]),
        ("1,5\n2,5\n3,5\n", {"decimal": ","}, [[1.5, 2.5, 3.5]]),
        ("1,5\n7,5\n3,5\n", {"separator": ","}, [[1, 5], [7, 5], [3, 5]]),
        ("ECG, mV\n0,5\nnan\n-2,25\n", {"decimal": ","}, COLUMN),
        ("Length: 2 samples 0,05 seconds.\n\n-98,765\n-97,125\n", {"decimal": ","}, DECIBELS),
        ("-98,765\t1\n", {"decimal": ","}, [[-98.765, 1]]),
        ("1.5,2,\n", {"length": 3}, [[1.5, 2, NAN]]),
        ("s0,s1,s2,label\n0.5,,-2.25,1\n,4,0.125,0\n", {"length": 3}, FRAMES),
        ("time,s0,s1,s2\n0.1,0.5,,-2.25\n0.2,,4,0.125\n", {"length": 3}, FRAMES),
        ("left,mid,right\n" + CLEAN, {"length": 3}, FRAMES),
        ("Rate,360,\n" + CLEAN, {"skip_rows": 1}, FRAMES),
        (CLEAN * 5, {"length": 3}, FRAMES * 5),
        (CLEAN * 5, {"transpose": True}, np.transpose(FRAMES * 5)),
        ("0.5,,-2.25,\n,4,0.125,\n", {"length": 3}, FRAMES),
        ("0.5,,-2.25,\n,4,0.125,\n", {"length": 4}, [[*frame, NAN] for frame in FRAMES]),
        ("0.5,\nnan,\n-2.25,\n", {"length": 3, "column": 1}, COLUMN),
        ("1 2  4\n5  7 8\n", {"length": 3}, [[1, 2, 4], [5, 7, 8]]),
        ("0,.5\n1,.5\n2,.5\n", {"length": 2}, [[0, 0.5], [1, 0.5], [2, 0.5]]),
    ],
)
def test_ambiguous_file_is_refused_until_an_option_settles_it(read, text, options, frames):
    with pytest.raises(InputError, match=r"frames\.csv: ") as refusal:
        read(text)
    name, value = [*options.items()][-1]
    assert f"`{name}={value!r}`" in str(refusal.value)
    assert_array_equal(read(text, **options), np.array(frames, float), strict=True)


@pytest.mark.parametrize("first", ["0.1,0.2,0.3", "a,1,c", "a,b,c", "# a,b,c", "Title\n0,1,2"])
def test_header_option_never_costs_a_frame(read, first):
    assert_array_equal(read(f"{first}\n{CLEAN}", header=True), FRAMES)


def test_no_header_option_refuses_a_row_of_names(read):
    with pytest.raises(InputError, match=r"row 1: .*`header=False`"):
        read("a,b,c\n" + CLEAN, header=False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no frames"),
        ("# nothing\n\n", "holds no frames"),
        ("a,b,c\n", "row 1: .*no frames follow"),
        ("1.5\n", "at least 2 samples, but this has 1"),
        ("0,1,2\n" + CLEAN, "row 1: .*`header=True` .*`header=False`"),
        ("abc,5,3\n" + CLEAN, "row 1, column 1: 'abc' is not a number"),
        ("abc,,3\n" + CLEAN, "row 1, column 1: 'abc' is not a number"),
        ("#DIV/0!,2,3\n" + CLEAN, "row 1, column 1: '#DIV/0!' is not a number"),
        (CLEAN + "####,2,3\n", "row 3, column 1: '####' is not a number"),
        ("# c\n\n1,2,3\n4,1_000,6\n", "row 4, column 2: '1_000' is not a number"),
        ("1,２,3\n", "row 1, column 2: '２' is not a number"),
        ('1,"2,3\n', "row 1, column 2: '\"2' is not a number"),
        ("1,2,-Inf\n", "row 1, column 3: '-Inf' is infinite"),
        ("1,1e999,3\n", "row 1, column 2: '1e999' is beyond"),
        ("1,-1.1e100,3\n", "row 1, column 2: .*largest magnitude, 1e\\+100"),
        (CLEAN + "1,2\n", "row 3: '1,2' has 2 cells, but the table has 3"),
        (CLEAN + "End of data\n", "row 3: 'End of data' .*start the line with #"),
        (CLEAN + "a,b,c\n", "row 3, column 1: 'a' is not a number"),
        (CLEAN + ",,\n", "row 3: a row of empty cells"),
        (",,\n" + CLEAN, "row 1: a row of empty cells"),
        ("1\n\n2\n", "row 2: a blank line .*write nan"),
        ("1\n\t\n2\n", "row 2: a blank line .*write nan"),
        ("ecg\n\n1\n2\n", "row 2: .*write nan"),
        ("1,5;2\n3;4.5\n", "row 2, column 2: .*one decimal mark"),
        ("1.234,5;2\n", "row 1, column 1: .*thousands separator"),
        ("1 234,5\t2\n", "row 1, column 1: .*thousands separator"),
        ("987\t1,024\n1,100\t5\n", "row 1: .*thousands separator"),
        ("987;1.024\n", "row 1: .*thousands separator"),
        ("1,234.5\n2,345.5\n", "row 1: .*thousands separator"),
        ("1,5,-0,25\n2,5,0,05\n", "row 1: '-0,25' looks like a decimal comma"),
        ("1.0     3.0 4.0\n1.0 2.0     4.0\n", "row 1: .*padding or empty cells"),
        (",b,c\n0.5,1,2\n", "not of one kind"),
        ("sample,missing\n1.5,0\n2.5,1\n0.3,0\n", "not of one kind.*`column=1`"),
        ("t,value\n0.0,1.5\n0.25,2\n0.35,4\n", "row 4, column 1 .*uneven steps"),
        ("1.5\n########\n2\n", "row 2: .*only #"),
        ("1.5\n#NA\n2\n", "row 2, column 1: '#NA' is not a number"),
        ("-nan(ind)\n1.5\n2\n", "row 1, column 1: .*write nan"),
        ("t,y\n-,\n0,1.5\n1,2\n", "row 2, column 1 .*no time"),
        ("time,a,b\n0.1,1,2\n0.2,3,4\n", "column 1 .*each row is a frame"),
    ],
)
def test_bad_file_is_refused_with_the_place_and_the_cause(read, text, message):
    with pytest.raises(InputError, match=rf"frames\.csv: .*{message}"):
        read(text)


@pytest.mark.parametrize(
    "typo", ["O.5", "about 0.5", "l5", "0.5x", "x0.5", "1.5 mV", "--1", "inf", "NULL", "?"]
)
def test_mistyped_top_of_a_column_is_not_a_header(read, typo):
    with pytest.raises(InputError, match="row 1, column 1"):
        read(f"{typo}\n1.5\n2.5\n")


@pytest.mark.parametrize("times", [roots_hermite(200)[0], np.arange(200) / 360])
def test_nodes_and_rounded_times_are_an_axis(read, times):
    assert read("t,y\n" + "".join(f"{t:.3f},0.5\n" for t in times)).shape == (1, 200)


@pytest.mark.parametrize(
    ("header", "count", "length"),
    [("", 8, 3), ("", 9, 16), ("s0,s1,s2\n", 9, 3), ("# sample 1,sample 2,sample 3\n", 9, 3)],
)
def test_rows_are_frames_if_they_are_few_or_wide_or_their_samples_are_counted(
    read, header, count, length
):
    frames = np.random.default_rng(0).normal(size=(count, length))
    text = header + "".join(",".join(map(str, frame)) + "\n" for frame in frames)
    assert_array_equal(read(text), frames)


@pytest.mark.parametrize("place", [0, 7, 20])
def test_wide_table_with_a_column_of_times_is_refused(read, place):
    frames = np.random.default_rng(0).normal(size=(12, 20))
    table = np.insert(frames, place, np.arange(12) / 250, axis=1)
    text = "".join(",".join(map(str, row)) + "\n" for row in table)
    with pytest.raises(InputError, match=f"column {place + 1} looks like times.*`length=20`"):
        read(text)
    assert_array_equal(read(text, length=20), frames)
    assert_array_equal(read(text, length=21), table)


def test_header_of_nodes_is_not_a_frame(read):
    text = ",".join(map(str, roots_hermite(20)[0])) + "\n" + ",".join(["0.5"] * 20)
    with pytest.raises(InputError, match="`header=True`"):
        read(text, length=20)


def test_length_of_two_says_that_commas_separate(read):
    assert read("1,5\n2,5\n3,5\n", length=2).tolist() == [[1, 5], [2, 5], [3, 5]]


def test_thousands_separator_is_refused_whatever_the_decimal_mark(read):
    with pytest.raises(InputError, match="thousands separator"):
        read("-98,765\n-97,125\n", decimal=".")


def test_message_cuts_a_long_cell_and_escapes_control_characters(read):
    with pytest.raises(InputError) as error:
        read("1,2,\x1b[31m" + "x" * 5000)
    assert r"'\x1b[31mxxx" in str(error.value)
    assert "x" * 40 not in str(error.value)


def test_wrong_length_names_both_lengths(read):
    with pytest.raises(InputError, match="has 3 samples, but the length is 64"):
        read(CLEAN, length=64)


@pytest.mark.parametrize("separator", [",", "\n"])
def test_longest_frame_is_read_and_a_longer_one_refused(read, separator):
    assert read(separator.join(["0.5"] * 4096)).shape == (1, 4096)
    with pytest.raises(InputError, match="at most 4096 samples"):
        read(separator.join(["0.5"] * 4097))


def test_endless_line_is_refused(read):
    with pytest.raises(InputError, match="row 2: the line is longer than 1,000,000"):
        read("1,2\n" + "1," * MAX_LINE)


def test_too_many_samples_are_refused(read, monkeypatch):
    monkeypatch.setattr(checks, "MAX_SAMPLES", 5)
    with pytest.raises(InputError, match="more than 5 samples"):
        read(CLEAN)


def test_too_many_bytes_are_refused(read, monkeypatch):
    monkeypatch.setattr(reading, "MAX_FILE_BYTES", 10)
    with pytest.raises(InputError, match="limit of 10 bytes"):
        read(CLEAN)


def test_rows_are_counted_and_checked_across_batches(read):
    repeats = 3000
    assert_array_equal(read(CLEAN * repeats, length=3), FRAMES * repeats)
    with pytest.raises(InputError, match=f"row {2 * repeats + 1}, column 2: 'x'"):
        read(CLEAN * repeats + "1,x,3\n", length=3)


def test_frames_can_be_changed_in_place(read):
    assert read(CLEAN).flags.writeable
