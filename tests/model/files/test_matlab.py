"""Frames in .mat files."""

import struct
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

from hermite_model import InputError, read_frames
from hermite_model.files import checks, matlab, read_column

VALUES = np.random.default_rng(0).normal(size=40)
FRAMES = VALUES.reshape(4, 10)


@pytest.fixture(autouse=True)
def _in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def matlab_object(name, kind):
    """A variable of class 17, which has names where an array has its shape."""

    def element(code, content):
        return struct.pack("<2I", code, len(content)) + content.ljust(
            -(-len(content) // 8) * 8, b"\0"
        )

    flags, shape = element(6, struct.pack("<2I", 13, 0)), element(5, struct.pack("<2i", 1, 1))
    reference = element(14, flags + shape + element(1, b"") + element(6, bytes(4)))
    names = b"".join(element(1, text) for text in (name, b"MCOS", kind))
    return element(14, element(6, struct.pack("<2I", 17, 0)) + names + reference)


def test_matrix_of_version_4():
    savemat("f.mat", {"frames": FRAMES, "fs": 360}, format="4")
    assert_array_equal(read_frames("f.mat"), FRAMES)


def test_matrix_beside_strings_dates_and_tables():
    savemat("f.mat", {"frames": FRAMES, "unit": "mV", "about": {"gain": [1, 2]}})
    with Path("f.mat").open("ab") as file:
        file.write(matlab_object(b"note", b"string") + matlab_object(b"day", b"datetime"))
    assert_array_equal(read_frames("f.mat"), FRAMES)


def test_vector_of_times_shows_lost_samples():
    times, gapped = np.delete(np.arange(41) / 360, 7), np.insert(VALUES, 7, np.nan)
    savemat("f.mat", {"t": times, "y": VALUES}, do_compression=True)
    with pytest.warns(UserWarning, match=r"t\(8\).*1 lost row"):
        assert_array_equal(read_frames("f.mat"), [gapped])


def test_column_picks_one_of_several_arrays():
    savemat("f.mat", {"a": FRAMES, "b": FRAMES.T, "y": VALUES})
    with pytest.raises(InputError, match=r"several arrays \(a, b, y\).*`column=a`"):
        read_frames("f.mat")
    assert_array_equal(read_frames("f.mat", column="a"), FRAMES)
    assert_array_equal(read_frames("f.mat", 10, column="y"), FRAMES)
    assert_array_equal(read_column("f.mat", "b:2"), FRAMES[1])


def test_frame_in_each_column_needs_transpose():
    savemat("f.mat", {"x": FRAMES.T})
    with pytest.raises(InputError, match="`transpose=True`"):
        read_frames("f.mat")
    assert_array_equal(read_frames("f.mat", transpose=True), FRAMES)


def test_file_that_is_cut_short_is_refused():
    savemat("f.mat", {"x": VALUES}, do_compression=True)
    Path("f.mat").write_bytes(Path("f.mat").read_bytes()[:-20])
    with pytest.raises(InputError, match="cut short"):
        read_frames("f.mat")


def test_array_past_the_limit_is_refused_before_it_is_loaded(monkeypatch):
    savemat("f.mat", {"x": FRAMES})
    loaded, ask = [], matlab._through_scipy
    monkeypatch.setattr(matlab, "_through_scipy", lambda p, *n: loaded.extend(n) or ask(p, *n))
    monkeypatch.setattr(checks, "MAX_SAMPLES", 39)
    with pytest.raises(InputError, match="more than 39 samples"):
        read_frames("f.mat")
    assert not loaded
