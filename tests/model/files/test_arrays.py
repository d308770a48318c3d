"""Frames in .npy files, raw dumps and WAV files."""

import wave

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hermite_model import Format, InputError
from hermite_model.files import Coding, read_column, read_frames
from hermite_model.inputs import Reading

FRAMES = np.array([[0.0, 1, 2], [3, 4, 5]])


@pytest.fixture
def path(tmp_path):
    return tmp_path / "frames.npy"


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", ["<f8", ">f8", "f4", "f2", "g", "i1", ">i2", "i8", "u8"])
def test_any_real_type_and_order_reads_as_float64(path, dtype, order):
    np.save(path, FRAMES.astype(dtype, order=order))
    assert_array_equal(read_frames(path), FRAMES, strict=True)


@pytest.mark.parametrize("shape", [(3,), (3, 1), (1, 3)])
def test_vector_is_one_frame(path, shape):
    np.save(path, np.reshape([0.5, np.nan, 2], shape))
    assert_array_equal(read_frames(path, length=3), [[0.5, np.nan, 2]], strict=True)


def test_large_integer_is_read_if_float64_holds_it(path):
    np.save(path, np.array([-(2**63), 2**53 + 2]))
    assert read_frames(path).tolist() == [[-(2**63), 2**53 + 2]]


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (FRAMES * 1j, "complex numbers"),
        (FRAMES > 0, "booleans"),
        (FRAMES.astype(str), "strings"),
        (FRAMES.astype(object), "Python objects"),
        (np.zeros(3, "f8,f8"), "records"),
        (np.zeros(3, "m8[s]"), "timedelta64"),
        (np.zeros(()), "0 dimensions"),
        (np.zeros((2, 2, 2)), "3 dimensions"),
        (np.zeros((0, 4)), "no frames"),
        (np.zeros(1), "at least 2 samples"),
        (np.zeros(4097), "at most 4096 samples"),
        (np.array([[0, 1], [-np.inf, 1]], "f4"), "row 2, column 1: '-inf' is infinite"),
        (np.array([0, -1e101]), "row 2, column 1: .*largest magnitude"),
        (np.array([0, 2**53 + 1]), "row 2, column 1: '9007199254740993' .*exactly"),
        (np.array([0, 2**63 - 1]), "row 2, .* .*exactly"),
        (np.array([0, 2**64 - 1], "u8"), "row 2, .* .*exactly"),
    ],
)
def test_unfit_array_is_refused(path, array, message):
    np.save(path, array)
    with pytest.raises(InputError, match=rf"frames\.npy: .*{message}"):
        read_frames(path)


def test_turned_array_draws_a_hint(path):
    np.save(path, FRAMES)
    with pytest.raises(InputError, match=r"3 samples, but the length is 2; .*transpose"):
        read_frames(path, length=2)
    assert_array_equal(read_frames(path, length=2, transpose=True, axis=False), FRAMES.T)


@pytest.mark.parametrize("shape", [(10**12, 200), (10**5, 200), (-1, 2)])
def test_header_is_not_trusted(path, shape):
    with path.open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(InputError, match="damaged or cut short"):
        read_frames(path)


def test_damaged_header_is_refused(path):
    np.save(path, FRAMES)
    path.write_bytes(path.read_bytes().replace(b"}", b"("))
    with pytest.raises(InputError, match="damaged"):
        read_frames(path)


def test_second_array_is_not_dropped(path):
    with path.open("wb") as file:
        np.save(file, FRAMES)
        np.save(file, FRAMES)
    with pytest.raises(InputError, match="more data follows"):
        read_frames(path)


def test_many_short_rows_of_an_array_are_frames(path):
    np.save(path, frames := np.random.default_rng(0).normal(size=(40, 4)))
    assert_array_equal(read_frames(path), frames)


def test_array_with_an_axis_is_a_log(path):
    values = np.random.default_rng(0).normal(size=40)
    np.save(path, np.delete(np.column_stack([np.arange(40) / 360, values]), 7, axis=0))
    with pytest.raises(InputError, match="`column=2`"):
        read_frames(path)
    values[7] = np.nan
    with pytest.warns(UserWarning, match="1 lost row"):
        assert_array_equal(read_column(path, 2), values)


def test_array_past_the_limit_is_refused_from_its_shape(path):
    np.lib.format.open_memmap(path, "w+", "i1", (250_001, 200))
    with pytest.raises(InputError, match="more than 50,000,000"):
        read_frames(path)


@pytest.mark.parametrize("dtype", ["<i2", ">i2", "int8", "<f4"])
def test_raw_dump_is_one_column(path, dtype):
    np.array([1, -2, 3, 100, -128, 7], dtype).tofile(path)
    assert read_frames(path, dtype=dtype).tolist() == [[1, -2, 3, 100, -128, 7]]
    coded = read_frames(path, 3, dtype=dtype, coding=Coding(Format.parse("Q7.1")))
    assert coded.tolist() == [[0.5, -1, 1.5], [50, -64, 3.5]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dtype": "<i4"}, "2 stray bytes"),
        ({"dtype": "O"}, "a number's type"),
        ({"dtype": "short words"}, "a number's type"),
        ({"dtype": "<i2", "skip_rows": 1}, "leave out `skip_rows`"),
    ],
)
def test_raw_dump_that_does_not_suit_its_options_is_refused(path, options, message):
    path.write_bytes(bytes(6))
    with pytest.raises(InputError, match=message):
        read_frames(path, **options)


def write_wav(path, codes, size, channels=1):
    with wave.open(str(path), "wb") as file:
        file.setparams((channels, size, 8000, 0, "NONE", ""))
        zero = 128 if size == 1 else 0
        file.writeframes(
            b"".join((c + zero).to_bytes(size, "little", signed=not zero) for c in codes)
        )


@pytest.mark.parametrize("size", [1, 2, 3, 4])
def test_wav_has_a_full_scale_of_one_or_gives_its_codes(path, size):
    full = 2 ** (8 * size - 1)
    write_wav(path, codes := [-full, -1, full // 2, full - 1], size)
    assert read_frames(path).tolist() == [[code / full for code in codes]]
    coding = Coding(Format.parse(f"Q{8 * size}.0"), offset_binary=size == 1)
    assert read_frames(path, 2, coding=coding).tolist() == [codes[:2], codes[2:]]


def test_wav_needs_its_channel_and_its_grid(path):
    write_wav(path, [code for n in range(20) for code in (n * 256, -8192)], 2, channels=2)
    with pytest.raises(InputError, match="`column=1`"):
        read_frames(path)
    assert read_column(path, 2).tolist() == [-0.25] * 20
    with pytest.raises(InputError, match="`grid='uniform'`"):
        Reading(column=1).read_raw(path, {"length": 20})


def test_wav_that_is_cut_short_is_refused(path):
    write_wav(path, range(100), 2)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="cut short"):
        read_frames(path)
