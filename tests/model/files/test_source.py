import gzip
import os
import zipfile
from pathlib import Path

import numpy as np
import pytest

from hermite_model import InputError
from hermite_model.files import read_frames, read_text

TEXT = "# 5 µV – lead II\nlength = 64\n"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "input"


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_encoding_and_line_end_gives_the_same_text(path, encoding, end):
    path.write_bytes(TEXT.replace("\n", end).encode(encoding))
    assert read_text(path, limit=1000) == TEXT


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("text", ["1.5\n", "+1,nan", "0.5,\xa0,−2.25\n", "# σ\nm = 8\n", "1;;2;\n"])
def test_short_text_is_not_taken_for_another_script(path, encoding, text):
    path.write_bytes(text.encode(encoding))
    assert read_text(path, limit=1000) == text


def test_missing_file_is_named(path):
    with pytest.raises(InputError, match="input: no such file"):
        read_text(path, limit=1000)


def test_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        read_frames(tmp_path)


def test_impossible_name_is_refused():
    with pytest.raises(InputError, match=r"cannot read a\\x00b"):
        read_frames("a\0b")


def test_workbook_is_recognized(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("xl/workbook.xml", "")
    with pytest.raises(InputError, match=r"input: .*workbook"):
        read_frames(path)


@pytest.mark.parametrize(
    "data",
    [
        gzip.compress(b"1,2\n", mtime=0),
        bytes(range(256)),
        bytes(64),
        "1,2\n".encode("utf-16")[:-1],
        np.random.default_rng(0).normal(32768, 2000, 1000).astype("<u2").tobytes(),
        np.random.default_rng(0).normal(size=64).tobytes(),
    ],
)
def test_binary_file_is_refused_as_such(path, data):
    path.write_bytes(data)
    with pytest.raises(InputError, match=r"binary file.*`dtype`"):
        read_frames(path)


def test_limit_is_the_largest_size_that_is_read(path):
    path.write_bytes(b"12345")
    assert read_text(path, limit=5) == "12345"
    with pytest.raises(InputError, match="limit of 4 bytes"):
        read_text(path, limit=4)


def test_endless_device_is_refused():
    with pytest.raises(InputError, match="limit of 1,000 bytes"):
        read_text(Path("/dev/zero"), limit=1000)


def test_pipe_is_read():
    outlet, inlet = os.pipe()
    os.write(inlet, b"0.5,1.5\n")
    os.close(inlet)
    try:
        assert read_frames(f"/dev/fd/{outlet}").tolist() == [[0.5, 1.5]]
    finally:
        os.close(outlet)
