import tomllib
import zlib
from pathlib import Path

import numpy as np
import pytest

import reference
from hermite_model import Config, FixedModel, GoldenModel, InputError, Prior, train
from hermite_model.methods.prior_words import words_file
from priors import pulses, trained

FRAMES = pulses(40, 12)


def test_prior_is_the_mean_and_the_shrunk_covariance_of_the_first_orders():
    prior = train(FRAMES, highest_order=4).prior
    forward = np.array([[reference.forward(12, p, m) for m in range(12)] for p in range(5)], float)
    psi = np.array(reference._functions_at_nodes(12), float)[:5]
    c = FRAMES @ forward.T
    covariance = (c - c.mean(axis=0)).T @ (c - c.mean(axis=0)) / 39 * (0.9 + 0.1 * np.eye(5))
    v = np.mean((FRAMES - c @ psi) ** 2) * 12 / 7
    assert prior.mean == pytest.approx(c.mean(axis=0))
    assert prior.noise_variance == pytest.approx(v)
    assert prior.matrix @ covariance == pytest.approx(v * np.eye(5), abs=1e-12)


@pytest.mark.parametrize(("length", "orders"), [(12, 11), (33, 32), (80, 32)])
def test_default_takes_as_many_orders_as_the_solver_can(length, orders):
    assert len(train(pulses(40, length)).prior.mean) == orders


def test_files_hold_the_prior_exactly_and_the_words_with_their_crc(tmp_path):
    result = train(FRAMES, grid="uniform", highest_order=4, output=tmp_path / "a" / "mine.toml")
    toml, mem = result.files
    assert Config(prior=toml) == result.config
    stored = tomllib.loads(toml.read_text())
    assert (stored["version"], stored["length"], stored["grid"]) == (1, 12, "uniform")
    heading, *lines, crc = mem.read_text().splitlines()
    assert ("version 1" in heading, len(lines)) == (True, 1 + 2 * (21 + 1))
    assert zlib.crc32(b"".join(bytes.fromhex(line)[::-1] for line in lines)) == int(crc, 16)


def test_configuration_with_a_prior_survives_json_and_toml(tmp_path):
    config = trained(grid="uniform", fill="gaps")
    (tmp_path / "c.toml").write_text(config.to_toml())
    assert Config(**config.to_dict()) == config == Config.from_toml(tmp_path / "c.toml")


def test_one_file_configures_both_the_training_and_its_use(tmp_path):
    (tmp_path / "c.toml").write_text('method = "prior"\nprior = "p.toml"\nhighest_order = 3\n')
    for _ in ("with no prior there yet", "over the old one"):
        result = train(FRAMES, tmp_path / "c.toml", output=tmp_path / "p.toml")
    assert Config.from_toml(tmp_path / "c.toml") == result.config


@pytest.mark.parametrize(
    ("frames", "keys", "message"),
    [
        (FRAMES[:9], {}, "at least 10 whole frames, and there are only 9"),
        (np.where(np.eye(20, 12), np.nan, FRAMES[:20]), {}, "only 8 frames, beside 12 with gaps"),
        (np.tile(FRAMES[0], (40, 1)), {}, "order 0 is the same in all frames"),
        (np.zeros((40, 12)), {}, "no spread"),
        (FRAMES, {"highest_order": 11}, "highest_order: at most 10"),
        (pulses(40, 50), {"highest_order": 32}, "highest_order: at most 31"),
        (FRAMES, {"prior": trained().prior}, "this job makes one"),
    ],
)
def test_frames_that_make_no_prior_are_refused(tmp_path, frames, keys, message):
    with pytest.raises(InputError, match=message):
        train(frames, output=tmp_path / "p.toml", **keys)
    assert not list(tmp_path.iterdir())


def test_frames_with_gaps_are_left_out_and_counted():
    result = train(np.vstack([np.where(np.eye(12), np.nan, 9.0), FRAMES]))
    assert (result.prior, result.to_dict()["skipped"]) == (train(FRAMES).prior, 12)


def test_prior_alone_replaces_the_method_of_a_file_or_a_configuration(tmp_path):
    (tmp_path / "c.toml").write_text('method = "iterated"')
    prior = trained().prior
    assert Config.from_toml(tmp_path / "c.toml", prior=prior).method == "prior"
    assert Config(method="iterated").replace(prior=prior).method == "prior"
    with pytest.raises(InputError, match="leave one of them out"):
        Config.from_toml(tmp_path / "c.toml", prior=prior, method="single")


def test_frames_without_noise_are_refused():
    rows = np.array(reference._functions_at_nodes(12), float)[:3]
    with pytest.raises(InputError, match="no noise"):
        train(np.random.default_rng(0).normal(size=(40, 3)) @ rows, highest_order=2)


def test_few_frames_get_a_warning():
    with pytest.warns(UserWarning, match="only 10 frames is poor"):
        train(FRAMES[:10])


def test_words_of_the_user_are_not_replaced(tmp_path):
    (tmp_path / "p.mem").write_text("00\n")
    with pytest.raises(InputError, match="not written by hermite"):
        train(FRAMES, output=tmp_path / "p.toml")
    assert [path.name for path in tmp_path.iterdir()] == ["p.mem"]


def test_prior_too_large_for_the_formats_leaves_no_stale_words(tmp_path):
    train(FRAMES, output=tmp_path / "p.toml")
    with pytest.warns(UserWarning, match="Only the golden model|clipped|saturated"):
        result = train(FRAMES * 1e5, output=tmp_path / "p.toml")
    assert result.files == list(tmp_path.iterdir()) == [tmp_path / "p.toml"]
    assert GoldenModel(result.config).reconstruct(FRAMES[0] * 1e5).status == "ok"
    with pytest.raises(InputError, match="its mean is far too large"):
        FixedModel(result.config).reconstruct(np.zeros(12))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"length": 13}, "made for length 12, not for length 13"),
        ({"grid": "nodes"}, "made for grid uniform, not for grid nodes"),
        ({"scale": 1.5}, "made for scale 1.4, not for scale 1.5"),
        ({"highest_order": 3}, "made for highest_order 4"),
        ({"method": "iterated"}, "the method is iterated, which takes none"),
        ({"solver_lanes": 6}, "solver_lanes: at most 5"),
        ({"solver": "Q20.25"}, "6 more fraction bits"),
        ({"prior": None, "method": "prior"}, "prior needs"),
        ({"prior": 7}, "must be a file"),
    ],
)
def test_keys_that_disagree_with_a_prior_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        Config(**{"prior": trained(grid="uniform", scale=1.4).prior} | keys)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 2}, "its version is 2, and this release reads 1"),
        ({"version": True}, "its version is True"),
        ({"mean": None}, "not a prior"),
        ({"extra": 1}, "unknown key 'extra'"),
        ({"mean": [1, "x"]}, "mean: 'x' is not a number"),
        ({"mean": [1, float("nan")]}, "mean: nan"),
        ({"mean": [0] * 33}, "1 to 32 entries"),
        ({"precision": [[1], [0]]}, "rows of 1, 2"),
        ({"precision": [[1], [2, 1]]}, "not positive definite"),
        ({"noise_variance": 0}, "noise_variance: must be a number above 0"),
        ({"grid": ["nodes"]}, "grid: must be"),
        ({"scale": 2.0}, "the nodes have none"),
        ({"length": 2}, "too many for a length of 2"),
    ],
)
def test_damaged_prior_is_refused(changes, message):
    table = trained(orders=2).prior.to_dict() | changes
    with pytest.raises(InputError, match=message):
        Prior.of({key: value for key, value in table.items() if value is not None})


def test_stored_prior_opens_and_keeps_its_words():
    stored = Path(__file__).parents[1] / "released" / "prior.toml"
    assert words_file(Config(prior=stored)) == stored.with_suffix(".mem").read_text()
