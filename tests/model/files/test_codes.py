"""Raw codes and long columns."""

import numpy as np
import pytest

from hermite_model import Format, InputError, read_frames
from hermite_model.files import Coding, read_column
from hermite_model.files.reading import RemainderWarning, cut

NAN = np.nan
WORD, WIDE = Format.parse("Q16.0"), Format.parse("Q64.0")
SIGNED, HEX = Coding(WORD), Coding(WORD, hex=True)
OFFSET, OFFSET_HEX = Coding(WORD, offset_binary=True), Coding(WORD, offset_binary=True, hex=True)
BEEF = [[0xBEEF - 65536, 0xFACE - 65536], [1, 2]]


@pytest.fixture
def file(tmp_path):
    def write(content):
        path = tmp_path / "file.npy"
        if isinstance(content, str):
            path.write_text(content)
        else:
            np.save(path, content)
        return path

    return write


@pytest.mark.parametrize(
    ("content", "coding", "expected"),
    [
        ("-32768,32767,,12.0,1.2e+01", SIGNED, [[-32768, 32767, NAN, 12, 12]]),
        ("1,5\n7,20", SIGNED, [[1, 5], [7, 20]]),
        ("0,32768,65535", OFFSET, [[-32768, 0, 32767]]),
        ("8000,7FFF,nan,0xffff,1e5", HEX, [[-32768, 32767, NAN, -1, 0x1E5]]),
        ("0000 8000 ffff", OFFSET_HEX, [[-32768, 0, 32767]]),
        ("beef,face\n0001,0002", HEX, BEEF),
        ("ADC capture\ns0;s1\nbeef;face\n0001;0002", HEX, BEEF),
        ("index,s0,s1\n0,beef,face\n1,0001,0002", HEX, BEEF),
        ("beef\nface\n", HEX, BEEF[:1]),
        ("8000,2000", Coding(Format.parse("Q3.13"), hex=True), [[-4, 1]]),
        ("ffffffffffffffff,8000000000000000", Coding(WIDE, hex=True), [[-1, -(2**63)]]),
        (f"{2**63 + 1},{2**63 - 3}", Coding(WIDE, offset_binary=True), [[1, -3]]),
        (np.array([0, 65535], np.uint16), OFFSET, [[-32768, 32767]]),
    ],
)
def test_codes_read_as_their_values(file, content, coding, expected):
    np.testing.assert_array_equal(read_frames(file(content), coding=coding), expected)


@pytest.mark.parametrize(
    ("content", "coding", "message"),
    [
        ("5,6,7\n3,4,32768", SIGNED, "row 2, column 3: .*-32768 to 32767.*offset-binary"),
        ("5,-1,7", OFFSET, "row 1, column 2: .*0 to 65535"),
        ("0005,10000,7", HEX, "row 1, column 2: .*0 to ffff"),
        ("5,0.5,7", SIGNED, "column 2: .*not a whole number"),
        ("5,7fff,7", SIGNED, "`radix='hex'`"),
        ("5,01e2,7", SIGNED, "`radix='hex'`"),
        ("0001,0002\nbeef,fxce", HEX, "row 2, column 2: 'fxce' is not a hex word"),
        ("5,-1,7", HEX, "not a hex word"),
        (f"5,{2**53 + 1},7", Coding(WIDE), "column 2: .*exactly"),
        (np.array([[1, 2], [3, 40000]]), SIGNED, "row 2, column 2: '40000' is outside"),
        (np.array([1, 2]), Coding(WIDE, offset_binary=True), "exactly"),
    ],
)
def test_bad_code_is_refused_with_its_place(file, content, coding, message):
    with pytest.raises(InputError, match=message):
        read_frames(file(content), coding=coding)


@pytest.mark.parametrize("text", ["a,b\n0005,0007", "d0,d1\n0005,0007", "adc\n0005\n0007"])
def test_header_that_spells_hex_words_needs_a_flag(file, text):
    with pytest.raises(InputError, match="`header=False`"):
        read_frames(file(text), coding=HEX)
    assert read_frames(file(text), coding=HEX, header=True).tolist() == [[5, 7]]
    assert read_frames(file(text), coding=HEX, header=False).size > 2


@pytest.mark.parametrize(
    ("content", "column"),
    [
        ("t,adc,note\n0,1.5,a\n1,,b\n\n2,-3,c\n,,\n", "adc"),
        ('adc\nt;"ADC "\ns;mV\n0;1,5\n# pause\n1;NA\n2;-3\n', "ADC"),
        ("# t adc\n0 1.5\n1   nan\n2 -3\n", "adc"),
        ("ADC\n1.5\nnan\n-3\n\n", "adc"),
        ("at,adc\n2020-01-01 10:00,1.5,\n2020-01-01 10:01,,\n2020-01-01 10:02,-3,", "adc"),
        ("adc,source\n1.5,adc\n,adc\n-3,adc", "adc"),
        ("0\t1.5\n1\t\n2\t-3", "2"),
        ("title\n1.5\nnan\n-3", None),
        (np.array([1.5, NAN, -3]), "1"),
        (np.array([[0, 1.5], [1, NAN], [2, -3]]), "2"),
    ],
)
def test_column_is_found(file, content, column):
    np.testing.assert_array_equal(read_column(file(content), column), [1.5, NAN, -3])


@pytest.mark.parametrize(
    ("content", "column", "message"),
    [
        ("time,adc\n0,1", "acd", "did you mean adc"),
        ("adc,adc\n0,1", "adc", "several"),
        ("1.5,2\n3,4", "3", "2 columns"),
        ("1.5,2\n3,4", None, "`column=1`"),
        ("1,5\n3,4", "1", "two columns, or one number"),
        ("adc\n1\n\n2", "adc", "row 3: .*write nan"),
        ("t,adc\n0,1\n1\n2,3\n", "adc", "row 3: .*1 cell"),
        ("t,adc\n0,1\n1,inf\n", "adc", "row 3, column 2: .*infinite"),
        ("t;adc\n0;1,5\n1;2.5\n", "adc", "column 2: .*decimal mark"),
        ("", "adc", "no samples"),
        (np.zeros(3), "adc", "numbered from 1"),
    ],
)
def test_bad_column_is_refused(file, content, column, message):
    with pytest.raises(InputError, match=message):
        read_column(file(content), column)


def test_long_column_keeps_every_sample_and_row_number(file):
    codes = np.arange(200_000) % 4096
    text = "n,adc\n" + "".join(f"{n},{code:x}\n" for n, code in enumerate(codes))
    frames = read_frames(file(text), column="adc", coding=HEX)
    np.testing.assert_array_equal(frames, codes.reshape(-1, 200))
    with pytest.raises(InputError, match="row 200002, column 2"):
        read_frames(file(text + "0,10000\n"), column="adc", coding=HEX)


def test_frames_start_a_hop_apart_and_the_remainder_is_reported():
    with pytest.warns(RemainderWarning, match="1 sample "):
        assert cut(np.arange(6.0), 3, 2).tolist() == [[0, 1, 2], [2, 3, 4]]


def test_small_hop_cannot_exceed_the_limit_on_samples():
    with pytest.raises(InputError, match="`hop=4` or more"):
        cut(np.zeros(1_000_000), 200, 1)
