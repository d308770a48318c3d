"""A search and a sweep for a core with a prior."""

from dataclasses import replace

import numpy as np
import pytest

from hermite_cosim import verify
from hermite_explore import explore, sweep
from hermite_model import Config, FixedModel, GoldenModel, train

RNG, TIMES = np.random.default_rng(0), np.linspace(-4, 4, 16)
SHAPES = np.exp(-(TIMES**2) / 2) * np.array([TIMES**0, TIMES])
PULSES = RNG.normal([2, 0], 0.2, (70, 2)) @ SHAPES + RNG.normal(0, 0.01, (70, 16))
PRIOR = train(PULSES[:40], grid="uniform", highest_order=3).prior
FRAMES = np.where(abs(TIMES) < 1, np.nan, PULSES[40:])
CORE = {"core": "reconstructor", "prior": PRIOR}


def sqnr(config):
    golden = GoldenModel(config).reconstruct(FRAMES).signal
    error = FixedModel(config).reconstruct(FRAMES).signal - golden
    return 10 * np.log10(np.sum(golden**2) / np.sum(error**2))


@pytest.mark.filterwarnings("error::UserWarning")
def test_search_narrows_the_solver_and_its_winner_verifies(tmp_path):
    result = explore(FRAMES, sqnr=40, sample=12, basis=12, output=tmp_path, **CORE)
    config = Config.from_toml(tmp_path / "best.toml")
    assert (result.passed, config) == (True, result.best.config)
    assert config.solver.width < Config(prior=PRIOR).solver.width == 52
    assert sqnr(config) > 39  # the search saw only two thirds of the frames
    verify(config, core="reconstructor", input=FRAMES[:8], simulator="icarus").raise_if_failed()


def test_sweep_places_each_width_of_the_solver():
    grid = sweep(FRAMES, solver=[30, 52], **CORE)
    assert [row["solver"] for row in grid.rows()] == ["Q12.18", "Q20.32"]
    assert [row["sqnr_db"] for row in grid.rows()] == pytest.approx(list(map(sqnr, grid.configs)))
    assert grid.rows()[0]["prior"].startswith("<4 orders from 40 frames")


def test_width_that_does_not_hold_the_prior_is_passed_over():
    steady = np.outer(2 + RNG.normal(0, 0.1, 40), SHAPES[0]) + RNG.normal(0, 0.01, (40, 16))
    learnt = train(steady, grid="uniform", highest_order=1).prior
    prior = replace(learnt, precision=((learnt.precision[0][0],), (0.0, 1e5)))
    frames = np.where(abs(TIMES) < 1, np.nan, steady)
    formats = {"sample": 12, "basis": 12, "amplitude": 14, "signal": 14}
    result = explore(frames, sqnr=30, core="reconstructor", prior=prior, **formats)
    assert result.passed
    with pytest.raises(ValueError, match="does not fit"):
        FixedModel(result.best.config.replace(solver="Q10.16")).reconstruct(frames)


def test_held_out_frame_with_a_long_gap_is_not_given_up_for_a_narrow_solver():
    frames = np.where(np.arange(16) == 2, np.nan, PULSES[40:])
    hidden = np.random.default_rng(0).permutation(len(frames)).argmin()
    frames[hidden, 2:-2] = np.nan
    result = explore(frames, sqnr=30, sample=14, basis=14, **CORE)
    narrowest = FixedModel(result.best.config.replace(solver="Q10.16")).reconstruct(frames)
    assert np.flatnonzero(narrowest.status == "ill-conditioned").tolist() == [hidden]
    assert result.passed
    assert (result.inputs[0].failed, result.inputs[0].sqnr_db > 25) == ({}, True)
