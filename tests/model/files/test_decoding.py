import os
import zipfile
from pathlib import Path

import pytest

from hermite_model.errors import InputError
from hermite_model.files import read_frames, read_text, source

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


@pytest.mark.parametrize(("pair", "text"), [("µ".encode(), "µ"), (b"\r\n", "\n")])
def test_block_boundary_may_fall_inside_a_character_or_a_line_end(path, pair, text):
    path.write_bytes(b"x" * (source.BLOCK - 1) + pair)
    assert read_text(path, limit=2 * source.BLOCK).lstrip("x") == text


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
    with pytest.raises(InputError, match=r"input: .*\.xlsx"):
        read_frames(path)


@pytest.mark.parametrize(
    ("data", "kind"),
    [
        (b"MATLAB 5.0 MAT-file, Platform", r"\.mat file"),
        (b"\x1f\x8b\x08", "compressed"),
        (bytes(range(256)), "binary data"),
        (bytes(64), "binary data"),
        ("1,2\n".encode("utf-16")[:-1], "damaged UTF-16"),
    ],
)
def test_binary_file_is_refused_with_its_kind(path, data, kind):
    path.write_bytes(data)
    with pytest.raises(InputError, match=kind):
        read_text(path, limit=1000)


def test_limit_is_the_largest_size_that_is_read(path):
    path.write_bytes(b"12345")
    assert read_text(path, limit=5) == "12345"
    with pytest.raises(InputError, match="limit of 4 bytes"):
        read_text(path, limit=4)


def test_endless_device_is_refused():
    with pytest.raises(InputError, match="limit of 1,000 bytes"):
        read_text(Path("/dev/zero"), limit=1000)
    with pytest.raises(InputError, match="binary data"):
        read_frames("/dev/zero")


def test_pipe_is_read():
    outlet, inlet = os.pipe()
    os.write(inlet, b"0.5,1.5\n")
    os.close(inlet)
    try:
        assert read_frames(f"/dev/fd/{outlet}").tolist() == [[0.5, 1.5]]
    finally:
        os.close(outlet)
