"""The options that every command reads its frames with."""

from pathlib import Path

import numpy as np
import pytest

from hermite_model import Config
from hermite_model.signals import SparseSignal

SIGNAL = SparseSignal([1, 9], [1, 0.5]).samples(Config(length=32))


def test_hex_column_gives_what_its_real_frames_give(hermite):
    codes = np.rint(np.tile(SIGNAL, 3) * 512).astype(int)
    np.save("real.npy", codes.reshape(3, 32) / 512)
    Path("log.csv").write_text("adc\n" + "".join(f"{c + 2048:03x}\n" for c in [*codes, 0, 0]))
    flags = "--sample", "Q3.9", "--length", 32, "--json"
    coded = "--column", "adc", "--codes", "offset-binary", "--radix", "hex"
    run = hermite("detect", "log.csv", *coded, *flags)
    assert run.json == hermite("detect", "real.npy", *flags).json
    assert "remainder of 2 samples" in run.err
    assert len(hermite("detect", "log.csv", *coded, *flags, "--hop", 16).json["frames"]) == 5


def test_offset_draws_one_warning_and_its_flag_mends_it(hermite):
    np.save("high.npy", SIGNAL + 2)
    (warning,) = hermite("detect", "high.npy").err.splitlines()
    assert "--remove-offset" in warning
    run = hermite("detect", "high.npy", "--remove-offset", "--json")
    assert (run.err, run.json["frames"][0]["support"]) == ("", [1, 9])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--radix hex", "--codes"),
        ("--hop 2", "--column"),
        ("--column adc --hop 0", "--hop"),
        ("--column adc", "a frame takes 200"),
        ("--codes gray", "offset-binary"),
        ("--codes signed --sample Q2.1", "row 4, column 1"),
    ],
)
def test_bad_options_are_refused(hermite, flags, message):
    Path("log.csv").write_text("adc\n3\n1\n4\n")
    run = hermite("detect", "log.csv", *flags.split())
    assert run.status == 2
    assert message in run.err
