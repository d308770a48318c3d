import math
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

from hermite_explore.paper import detection, reproduction, variances
from hermite_explore.paper.experiment import Effort, Masks, check_under, sample_variances
from hermite_model.statistics import estimated_lone_variances, lone_variances, moments


@pytest.fixture
def only_example_4(monkeypatch):
    monkeypatch.setattr(reproduction, "EXPERIMENTS", [detection.example_4])


def test_quick_run_passes_and_draws_eight_figures(hermite):
    run = hermite("paper", "-o", "out", "--quick", "--json")
    assert [check for check in run.json["checks"] if check["passed"] is False] == []
    assert (run.status, run.json["passed"], run.err) == (0, True, "")
    judged = {check["source"] for check in run.json["checks"] if check["passed"]}
    assert judged >= {f"Example {n}" for n in range(1, 6)}
    assert sorted(map(Path, run.json["files"])) == sorted(Path("out").glob("[!.]*"))
    for number in range(1, 9):
        assert imread(f"out/figure-{number}.png").std() > 0.05
    assert Path("out/results.md").read_text().count("| ok |") == len(run.json["checks"]) - 1


@pytest.mark.usefixtures("only_example_4")
def test_a_wrong_equation_exits_1_and_names_its_rows(hermite, monkeypatch):
    excess = moments._excess
    monkeypatch.setattr(moments, "_excess", lambda config: excess(config) + 1)
    run = hermite("paper", "-o", "out")
    assert run.status == 1
    assert run.out.splitlines()[-1] == "FAIL: 4 of 4 judged results off"
    assert "| OFF |" in Path("out/results.md").read_text()


@pytest.mark.parametrize("experiment", [variances.example_1, variances.example_2])
def test_eq_38_as_printed_is_off(monkeypatch, experiment):
    def printed(config, kept):
        share = kept.mean()
        v = share * (1 - share) / (config.length - 1)
        return estimated_lone_variances(config, kept) + v * (1 - 1 / share)

    monkeypatch.setattr(variances, "estimated_lone_variances", printed)
    assert not experiment(Effort(quick=True)).passed


def test_figure_1_is_off_if_eq_37_is(monkeypatch):
    monkeypatch.setattr(variances, "lone_variances", lambda *given: 1.2 * lone_variances(*given))
    assert not variances.figure_1(Effort(quick=True)).passed


def test_a_result_that_is_not_a_number_is_off():
    assert check_under("", "", "", math.nan, 1, "g").passed is False


def test_variances_from_the_masks_covariance_are_those_of_the_trials():
    masks, terms = Masks(12, 300, 5), np.random.default_rng(0).normal(size=(4, 12))
    sums = (masks._ranks < 7) @ terms.T
    assert sample_variances(terms, masks.moments(7)[1]) == pytest.approx(sums.var(axis=0, ddof=1))


@pytest.mark.parametrize("folder", ["file", "file/below", "taken"])
def test_a_bad_folder_is_refused_before_the_work(hermite, monkeypatch, folder):
    monkeypatch.setattr(reproduction, "EXPERIMENTS", [lambda options: pytest.fail("it ran")])
    Path("file").touch()
    Path("taken/figure-8.png").mkdir(parents=True)
    run = hermite("paper", "-o", folder)
    assert run.status == 2
    assert "cannot write" in run.err


def test_a_late_failure_leaves_the_older_files(hermite, monkeypatch):
    def spoiling(options):
        Path("out/figure-7.png").mkdir()
        return detection.example_4(options)

    monkeypatch.setattr(reproduction, "EXPERIMENTS", [spoiling])
    Path("out").mkdir()
    older = "| Where | What | Paper | Ours | older"
    Path("out/results.md").write_text(older)
    assert hermite("paper", "-o", "out").status == 2
    assert Path("out/results.md").read_text() == older
    assert len(list(Path("out").glob("[!.]*"))) == 2
