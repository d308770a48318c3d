from pathlib import Path

import numpy as np
import pytest

import reference
from hermite_model import Config
from strategies import frames_for


def test_each_step_is_shown_beside_its_float(hermite):
    result = hermite("threshold", "--json").json
    assert result["kappa"]["float"] == pytest.approx(4.047218275)
    assert result["equation_53"] == pytest.approx(4.054459)
    logarithm = np.log(1 - 0.99 ** (2 / 200))
    discriminant = (4 / np.pi + 0.147 * logarithm) ** 2 - 4 * 0.147 * logarithm
    assert result["logarithm"]["fixed"] == pytest.approx(logarithm, abs=64 * 2**-23)
    assert result["discriminant"]["fixed"] == pytest.approx(discriminant, abs=64 * 2**-23)
    kappa = result["kappa"]
    assert kappa["error_lsb"] == pytest.approx((kappa["fixed"] - kappa["float"]) * 2**15)
    assert "eq. 53" in hermite("threshold").out


def test_plot_is_drawn(hermite):
    assert hermite("threshold", "--plot", "kappa.png").status == 0
    assert Path("kappa.png").read_bytes().startswith(b"\x89PNG")
    assert hermite("threshold", "--plot", "kappa.txt").status == 2


def test_rtl_and_fixed_agree_at_run_time(hermite):
    np.save("frames.npy", frames_for(Config(length=23), 0))
    flags = "frames.npy", "--runtime-threshold", "--p-nn", 0.9, "--raw", "--json"
    fixed, rtl = (hermite("detect", *flags, "--engine", engine).json for engine in ("fixed", "rtl"))
    assert abs(rtl["kappa"] - reference.kappa(23, 0.9) * 2**15) < 1
    assert rtl == fixed | {"frames": [frame | {"sigma": None} for frame in fixed["frames"]]}
