import numpy as np
import pytest

import reference
from hermite_hdl.cores.hardware import Hardware
from hermite_model import Config
from hermite_model.signals import EXAMPLE_5, with_gaps
from strategies import frames_for
from support import verify_core


def test_example_5_at_the_defaults_is_on_time():
    hardware = Hardware(Config(), core="reconstructor")
    frames = with_gaps(np.tile(EXAMPLE_5.samples(), (8, 1)), 160, np.random.default_rng(0))
    report = verify_core(hardware, frames)
    assert report.passed, report.problems
    assert (report.cycles_per_frame, report.latency) == hardware.component().timing(8)
    assert report.cycles_per_frame <= 4000
    assert report.latency + 199 <= 7000


def test_every_status_under_stalls_resets_and_framing_errors():
    config = Config(length=40, p_nn=0.01, max_components=8, amplitude="Q4.14")
    report = verify_core(Hardware(config, core="reconstructor"), 2000)
    assert report.passed, report.problems
    assert all(
        corner.hits
        for corner in report.coverage
        if "status" in corner.name
        or "reset" in corner.name
        or corner.name.startswith(("a fit that", "ok with the", "doubtful only for"))
    )


@pytest.mark.parametrize(
    ("config", "interface"),
    [
        (Config(length=2, max_components=1), {"tlast": False}),
        (
            Config(length=5, grid="uniform", noise_rms=0.01, runtime_threshold=True, p_nn=0.5),
            {"pack": True},
        ),
        (Config(length=3, sample="Q20.20", basis=40, coefficient="Q22.30", p_nn=0.1), {}),
    ],
    ids=repr,
)
def test_every_option_of_the_detector(config, interface):
    report = verify_core(
        Hardware(config, core="reconstructor", **interface), 75, simulator="icarus"
    )
    assert report.passed, report.problems


@pytest.mark.parametrize("engine", ["fixed", "rtl"])
def test_reconstruct_gives_the_documented_values(hermite, engine):
    config = Config(length=6, p_nn=0.2, max_components=3)
    np.save("frames.npy", frames := np.vstack([frames_for(config, 0, count=12), np.zeros(6)]))
    flags = (
        "--engine",
        engine,
        "--p-nn",
        0.2,
        "--max-components",
        3,
        *("--rails", "keep", "--sample", "Q3.13"),
        "--plot",
        "frame.svg",
        "--json",
    )
    results = hermite("reconstruct", "frames.npy", *flags).json["frames"]
    assert len({result["status"] for result in results}) >= 3
    for frame, result in zip(frames, results, strict=True):
        status, amplitudes, signal = reference.reconstruct(config, frame)
        assert (result["status"], result["support"]) == (status, list(amplitudes))
        assert result["amplitudes"] == [code / 2**12 for code in amplitudes.values()]
        assert result["signal"] == [code / 2**18 for code in signal]
