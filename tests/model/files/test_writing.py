import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hermite_model import InputError
from hermite_model.files import read_frames, write_frames


def test_csv_is_plain_and_exact(tmp_path):
    write_frames(tmp_path / "out.csv", [[0.1, np.nan], [-0.0, 1 / 3]])
    assert (tmp_path / "out.csv").read_text() == "0.1,nan\n-0.0,0.3333333333333333\n"


def test_npy_is_what_numpy_loads(tmp_path):
    write_frames(tmp_path / "out.NPY", np.arange(6).reshape(3, 2).T)
    assert_array_equal(np.load(tmp_path / "out.NPY"), [[0.0, 2, 4], [1, 3, 5]], strict=True)


@pytest.mark.parametrize(
    "frames",
    [
        [0, 1, 2],
        [[0, 1], [1, 2], [2, 0.5]],
        [range(1, 21), range(20)],
        [[np.nan, 0, 1], [0, 1, 2]],
        [[np.nan, np.nan]],
    ],
)
def test_frames_that_resemble_a_header_or_an_index_read_back(tmp_path, frames):
    write_frames(tmp_path / "out.csv", frames)
    expected = np.array(frames, float, ndmin=2)
    assert_array_equal(read_frames(tmp_path / "out.csv"), expected, strict=True)
    assert_array_equal(np.loadtxt(tmp_path / "out.csv", delimiter=",", ndmin=2), expected)


@pytest.mark.parametrize("frames", [[1, np.inf], [1], [], [1j, 2], [[1, 2], [3]]])
def test_frames_that_would_not_read_back_leave_the_old_file(tmp_path, frames):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(InputError, match=r"cannot write .*out\.csv"):
        write_frames(path, frames)
    assert path.read_text() == "old"


@pytest.mark.parametrize("rows", [lambda array: array, list])
def test_masked_sample_is_written_as_missing(tmp_path, rows):
    write_frames(str(tmp_path / "out.csv"), rows(np.ma.masked_invalid([[1, np.inf, 3]])))
    assert (tmp_path / "out.csv").read_text() == "1.0,nan,3.0\n"


def test_link_stays_a_link_and_its_file_keeps_its_mode(tmp_path):
    real, link = tmp_path / "real.csv", tmp_path / "link.csv"
    real.write_text("old")
    real.chmod(0o600)
    link.symlink_to("real.csv")
    write_frames(link, [5, 7])
    assert link.is_symlink()
    assert (real.read_text(), real.stat().st_mode & 0o777) == ("5.0,7.0\n", 0o600)


def test_own_output_is_written_where_it_stands(tmp_path):
    log, link = tmp_path / "log", tmp_path / "stdout"
    log.write_text("before\n")
    link.symlink_to("/proc/self/fd/1")
    code = "import sys, hermite_model as m; m.write_frames(sys.argv[1], [5, 7]); print('after')"
    with log.open("a") as output:
        subprocess.run([sys.executable, "-c", code, link], stdout=output, check=True)
    assert link.is_symlink()
    assert log.read_text() == "before\n5.0,7.0\nafter\n"
