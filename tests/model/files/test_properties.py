import io
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal

from hermite_model import InputError, read_frames, write_frames

samples = st.floats(-1e100, 1e100) | st.integers(-3, 3).map(float) | st.just(np.nan)
tables = arrays(np.float64, st.tuples(st.integers(1, 5), st.integers(2, 6)), elements=samples)
options = st.fixed_dictionaries(
    {"length": st.none() | st.integers(2, 4), "header": st.none() | st.booleans()}
)
TOKENS = [*'0125,,;\t \n\n\n."#%-e', "nan", "a", "0,1", "1.5", "index", "time", "sep=;\n", '""']


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("frames")


@st.composite
def spellings(draw, frames):
    def pick(*choices):
        return draw(st.sampled_from(choices))

    separator = pick(",", ", ", ";", "\t", " ", "   ")
    mark = pick(".", ",")
    quote = '"' if mark in separator else pick("", '"')
    missing = pick("nan", "NaN", "NA", *([""] if separator.strip(" ") else []))
    form = pick("{!r}", "{:.18e}", "{:+.17G}")

    def cell(value):
        return missing if np.isnan(value) else form.format(value).replace(".", mark)

    rows = [[cell(value) for value in frame] for frame in frames.tolist()]
    if pick(False, True):
        rows.insert(0, [f"s{column}" for column in range(frames.shape[1])])
    lines = [separator.join(quote + cell + quote for cell in row) for row in rows]
    lines = [*pick([], ["# 5 µV, lead II"], ["Exported", ""]), *lines, *pick([], [""], ["", ""])]
    end = pick("\n", "\r\n", "\r")
    return end.join(lines).encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"))


@given(frames=tables, name=st.sampled_from(["out.csv", "out.npy"]))
def test_written_frames_read_back_identically(folder, frames, name):
    write_frames(folder / name, frames)
    assert read_frames(folder / name).tobytes() == frames.tobytes()


@given(frames=tables, data=st.data())
def test_any_dialect_reads_back_equal_given_its_length(folder, frames, data):
    assume(not np.isnan(frames[[0, -1]]).all(axis=1).any())
    # A first row that counts, perhaps after an empty corner, needs header=False.
    assume(not (np.diff(frames[0, 1:]) == 1).all() or frames[0, 1] not in (0, 1, 2))
    (folder / "dialect").write_bytes(data.draw(spellings(frames)))
    found = read_frames(folder / "dialect", length=frames.shape[1])
    assert_array_equal(found, frames, strict=True)


@given(frames=tables, data=st.data())
def test_no_dialect_is_misread_without_options(folder, frames, data):
    (folder / "dialect").write_bytes(data.draw(spellings(frames)))
    with suppress(InputError):
        assert_array_equal(read_frames(folder / "dialect"), frames, strict=True)


@st.composite
def damaged_arrays(draw):
    file = io.BytesIO()
    np.save(file, np.ones((2, 3)))
    data = bytearray(file.getvalue())
    data[draw(st.integers(6, 80))] = draw(st.integers(0, 255))
    return bytes(data)


@given(
    data=st.binary()
    | st.lists(st.sampled_from(TOKENS), max_size=30).map("".join).map(str.encode)
    | damaged_arrays(),
    options=options,
)
def test_any_bytes_give_frames_or_an_input_error(folder, data, options):
    (folder / "bytes").write_bytes(data)
    with suppress(InputError):
        frames = read_frames(folder / "bytes", **options)
        assert frames.dtype == np.float64
        assert frames.shape[0] >= 1
        assert frames.shape[1] >= 2
        if options["length"]:
            assert frames.shape[1] == options["length"]
        assert not np.isinf(frames).any()
