import dataclasses
import json
import pickle

import numpy as np
import pytest
from hypothesis import given

from hermite_model import Config, FixedModel, GoldenModel, InputError
from strategies import configs


def test_defaults_are_the_documented_ones():
    expected = {
        "length": 200,
        "p_nn": 0.99,
        "sample": "Q3.13",
        "basis": "Q-1.19",
        "coefficient": "Q6.18",
        "sigma": "UQ6.20",
        "kappa": "UQ3.15",
        "rounding": "half-even",
        "overflow": "saturate",
        "threshold_floor": 2**-13,
        "lanes": 8,
    }
    assert expected.items() <= Config().to_dict().items()


@pytest.mark.parametrize("sample", ["Q4.18", "Q1.11", "Q-2.14"])
def test_usual_samples_keep_the_usual_coefficient(sample):
    assert str(Config(sample=sample).coefficient) == "Q6.18"


@pytest.mark.parametrize("sample", ["Q5.3", "Q8.8", "Q16.0", "Q1.23", "Q-14.30", "Q40.24"])
@pytest.mark.parametrize(
    "keys", [{"length": 2}, {"length": 200}, {"length": 99, "grid": "uniform"}]
)
def test_default_coefficient_of_other_samples_holds_the_worst_frames_to_60_db(sample, keys):
    config = Config(sample=sample, **keys)
    table = GoldenModel(config).detect(np.eye(config.length)).coefficients.T
    frames = np.where(table > 0, config.sample.lowest, -0.99 * config.sample.lowest)
    frames = np.vstack([frames, np.full(config.length, config.sample.lowest)])
    fixed = FixedModel(config).detect(frames)
    true = GoldenModel(config).detect(fixed.samples).coefficients
    assert not fixed.overflow.any()
    assert np.linalg.norm(fixed.coefficients - true) < 1e-3 * np.linalg.norm(true)


def test_replace_derives_unset_keys_afresh_and_keeps_set_ones():
    config = Config(kappa="UQ4.4").replace(length=6, coefficient="Q4.8")
    values = config.to_dict()
    assert (values["basis"], values["sigma"], values["kappa"]) == ("Q1.17", "UQ4.10", "UQ4.4")
    assert (config.lanes, config.threshold_floor) == (3, 2**-8)
    assert config.replace(kappa=None).to_dict()["kappa"] == "UQ3.15"


def test_config_is_frozen_and_travels():
    config = Config(length=8)
    with pytest.raises(dataclasses.FrozenInstanceError):
        config.length = 9
    assert pickle.loads(pickle.dumps(config)).replace(lanes=1) == Config(length=8, lanes=1)


def test_floor_is_rounded_up_and_saturated():
    assert Config(threshold_floor=1.1 * 2**-18).floor_code == 2
    assert Config(threshold_floor=0).floor_code == 0
    assert Config(threshold_floor=1e9).floor_code == 2**24 - 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"lenght": 64}, "unknown key 'lenght'; did you mean length"),
        ({"p-nn": 0.9}, "did you mean p_nn"),
        ({"length": 1}, "length: .* from 2 to 4096"),
        ({"length": 4097}, "length: .* from 2 to 4096"),
        ({"length": 10**5000}, "a huge number"),
        ({"length": 64.5}, "whole number"),
        ({"length": True}, "whole number"),
        ({"p_nn": 1}, "between 0 and 1"),
        ({"p_nn": "nan"}, "between 0 and 1"),
        ({"sample": "UQ3.13"}, "sample: must be signed"),
        ({"sample": 16}, "such as Q3.13"),
        ({"sample": "Q1.0"}, "from 2 to 64"),
        ({"sample": "Q-990.1000"}, "fraction bits run"),
        ({"coefficient": "Q6.59"}, "from 2 to 64"),
        ({"sigma": "Q6.20"}, "must be unsigned"),
        ({"sigma": "UQ6.60"}, "sigma: .* from 2 to 64"),
        ({"basis": 65}, "from 2 to 64"),
        ({"basis": "Q-2.20"}, r"does not fit .* Q-1\.19 holds it"),
        ({"kappa": "UQ2.16"}, r"4\.04722 does not fit"),
        ({"rounding": "trunc"}, "toward-zero or floor"),
        ({"rounding": ["floor"]}, "choose from half-even"),
        ({"overflow": "clip"}, "saturate, wrap"),
        ({"threshold_floor": -1}, "from 0"),
        ({"threshold_floor": "inf"}, "from 0"),
        ({"lanes": 101}, "at most 100"),
        ({"lanes": 0}, "lanes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_settings_are_refused_with_the_cause(settings, message):
    with pytest.raises(InputError, match=message):
        Config(**settings)


@given(configs())
def test_both_written_forms_read_back(tmp_path, config):
    path = tmp_path / "config.toml"
    path.write_text(config.to_toml())
    assert Config.from_toml(path) == config
    assert Config(**config.to_dict()).to_dict() == config.to_dict()


def test_toml_from_windows_is_read_and_overrides_win(tmp_path):
    path = tmp_path / "config.toml"
    path.write_bytes('length = 16\r\nsample = "Q2.10"\r\n'.encode("utf-16"))
    assert Config.from_toml(path, length=8) == Config(length=8, sample="Q2.10")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sample = Q3.13", "not valid TOML.*line 1"),
        ("lanse = 2", "config.toml: unknown key 'lanse'; did you mean lanes"),
        ("a = " + "[" * 5000, "not valid TOML"),
        ("length = " + "9" * 5000, "not valid TOML"),
        ("#" * 70_000, "config.toml"),
    ],
    ids=["unquoted", "unknown", "nested", "huge number", "huge file"],
)
def test_bad_toml_is_refused(tmp_path, text, message):
    (tmp_path / "config.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        Config.from_toml(tmp_path / "config.toml")


@given(configs())
def test_dictionary_gives_an_equal_configuration_through_json(config):
    assert Config(**json.loads(json.dumps(config.to_dict()))) == config


@pytest.mark.parametrize(("keys", "orders"), [({}, 8), ({"threshold_floor": 2**-13}, 0)])
def test_golden_model_uses_only_a_floor_that_was_given(keys, orders):
    config, faint = Config(length=8, **keys), [1e-5 * y for y in (1, -2, 3, 1, 0.5, -1, 2, 1.5)]
    for same in (config, Config(**config.to_dict())):
        assert GoldenModel(same).detect(faint).detected.sum() == orders


def test_floor_that_is_changed_in_the_dictionary_counts_as_given():
    assert Config(**Config().to_dict() | {"threshold_floor": 0.5}).floor_is_set
