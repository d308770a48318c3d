import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hermite_model.errors import InputError
from hermite_model.files import read_frames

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
        (np.array([0, -1e101]), "row 1, column 2: .*largest magnitude"),
        (np.array([0, 2**53 + 1]), "column 2: '9007199254740993' .*exactly"),
        (np.array([0, 2**63 - 1]), "column 2: .*exactly"),
        (np.array([0, 2**64 - 1], "u8"), "column 2: .*exactly"),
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


@pytest.mark.parametrize(
    ("shape", "message"),
    [((10**12, 200), "more than 50,000,000"), ((10**5, 200), "cut short"), ((-1, 2), "no frames")],
)
def test_header_is_not_trusted(path, shape, message):
    with path.open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(InputError, match=message):
        read_frames(path)


def test_damaged_header_is_refused(path):
    np.save(path, FRAMES)
    path.write_bytes(path.read_bytes().replace(b"}", b"("))
    with pytest.raises(InputError, match="header is damaged"):
        read_frames(path)


def test_second_array_is_not_dropped(path):
    with path.open("wb") as file:
        np.save(file, FRAMES)
        np.save(file, FRAMES)
    with pytest.raises(InputError, match="more data follows"):
        read_frames(path)
