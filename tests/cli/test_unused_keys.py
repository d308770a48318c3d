"""A key that is given in vain draws one warning, and help lists only the keys that matter."""

from pathlib import Path

import numpy as np
import pytest

from hermite_hdl import estimate
from hermite_model import Config, FixedModel, GoldenModel, UnusedKeyWarning
from hermite_model.config.keys import KEYS, Effect

STUDY = "--orders 1 --amplitudes 1 --frames 9 --available 4 --jobs 1"


@pytest.mark.parametrize(
    ("command", "unused"),
    [
        ("generate -o o --method iterated --fill gaps --residual 0.1", "method fill residual"),
        ("generate -o o --core transform --p-nn 0.9 --noise-rms 0.1", "p-nn noise-rms"),
        ("generate -o o --kappa-working UQ6.12", "kappa-working"),
        ("generate -o o --kappa-working UQ6.12 --runtime-threshold", ""),
        ("generate -o o --config solver.toml", "max-components"),
        ("generate -o o --method single --max-components 16", ""),
        ("vectors -o o --frames 1 --core reconstructor --residual 0.1", "residual"),
        ("detect f.csv --excess largest", "excess"),
        ("detect f.csv --config solver.toml", ""),
        ("reconstruct f.csv --residual 0.1", "residual"),
        ("reconstruct f.csv --residual 0.1 --method iterated", ""),
        ("tables -o o --rounding floor --lanes 1", "rounding lanes"),
        ("tables -o o --sample Q2.8", ""),  # the floor's default follows from it
        ("threshold --sample Q2.8", "sample"),
        ("plan --orders 1 --amplitudes 1 --trials 9 --basis 12", "basis"),
        (f"sweep -o o.csv {STUDY} --fill all,gaps", "fill"),
        (
            f"sweep -o o.csv {STUDY} --core reconstructor --method single,iterated --residual 0.1",
            "",
        ),
    ],
)
def test_one_warning_names_the_keys_that_change_nothing(hermite, command, unused):
    Path("f.csv").write_text("0.5,1,1,0.5\n")
    Path("solver.toml").write_text("max_components = 2\n")
    run = hermite(*command.split(), "--length", 4)
    warnings = [line for line in run.err.splitlines() if "makes no use of" in line]
    assert (run.status, len(warnings)) == (0, bool(unused)), run.err
    assert all(f"--{key}" in warnings[0] for key in unused.split())


def test_warning_in_python_names_the_core_that_uses_the_key():
    with pytest.warns(UnusedKeyWarning, match="no use of `fill`.*give `core='reconstructor'`"):
        estimate(length=4, fill="gaps")


def test_help_lists_only_the_keys_that_matter(hermite):
    def listed(command):
        words = hermite(command, "--help").out.split()
        return {key for key in KEYS if f"--{key.replace('_', '-')}" in words}

    assert listed("generate") == KEYS.keys()
    assert {"length", "basis", "grid"} <= listed("tables")
    assert not {"method", "lanes", "rounding"} & listed("tables")
    assert not {"method", "solver", "prior"} & listed("detect")


OTHER_VALUES = {
    "sample": "Q4.8",
    "basis": 10,
    "coefficient": "Q6.10",
    "sigma": "UQ6.6",
    "kappa": "UQ3.4",
    "rounding": "floor",
    "overflow": "wrap",
    "lanes": 1,
    "runtime_threshold": True,
    "kappa_working": "UQ6.9",
    "amplitude": "Q6.6",
    "signal": "Q6.6",
    "solver": "Q10.16",
    "solver_lanes": 1,
    "table_bank": 256,
}


@pytest.mark.parametrize("name", [name for name in KEYS if KEYS[name].effect is not Effect.GOLDEN])
def test_key_reaches_no_further_than_its_table_says(name):
    frames = np.random.default_rng(0).normal(0, 0.1, (20, 8)) + np.hanning(8)
    frames[:, 2] = np.nan
    configs = Config(length=8), Config(length=8, **{name: OTHER_VALUES[name]})
    model = GoldenModel if KEYS[name].effect is Effect.BITS else FixedModel
    plain, changed = (model(config).reconstruct(frames) for config in configs)
    assert (plain.signal == changed.signal).all()
    assert (plain.threshold == changed.threshold).all()
