import numpy as np
import pytest
from fxpmath import Fxp
from hypothesis import given, settings
from hypothesis import strategies as st

import reference
from hermite_model import ClippingWarning, Config, FixedModel, GoldenModel, InputError
from hermite_model.basis import hermite_basis
from strategies import configs, frames_for

FXPMATH_ROUNDING = {
    "half-even": "around",
    "half-up": "nearest_posinf",
    "floor": "floor",
    "toward-zero": "trunc",
    "ceiling": "ceil",
    "half-away": "nearest_away",
}


def assert_equals_reference(config, frames):
    result = FixedModel(config).detect(frames)
    columns = [
        *map(result.raw, ("coefficients", "sigma", "threshold")),
        result.detected,
        result.overflow,
    ]
    actual = list(zip(*(column.tolist() for column in columns), strict=True))
    assert actual == [reference.detect(config, frame) for frame in frames]
    return result


@pytest.mark.filterwarnings("ignore::hermite_model.ClippingWarning")
@settings(max_examples=200)
@given(configs(), st.integers(0, 1000))
def test_model_is_exact_at_every_width(config, seed):
    assert_equals_reference(config, frames_for(config, seed))


@pytest.mark.parametrize(
    "formats",
    [
        {"sample": "Q3.29", "basis": 40, "coefficient": "Q6.42"},
        *({"sample": "Q3.24", "basis": width, "coefficient": "Q6.58"} for width in range(22, 38)),
        {"sample": "Q20.-4", "coefficient": "Q24.-2"},
    ],
    ids=str,
)
def test_full_scale_with_a_rows_signs_is_exact_across_53_and_64_bits(formats):
    config = Config(length=23, **formats)
    ends = np.array([config.sample.min_code, config.sample.max_code]) * config.sample.lsb
    signs = (hermite_basis(23).forward > 0).astype(int)
    result = assert_equals_reference(config, ends[np.vstack([signs[::5], 1 - signs[::5]])])
    assert not result.overflow.any()


@pytest.mark.parametrize("overflow", ["saturate", "wrap"])
@pytest.mark.parametrize("rounding", FXPMATH_ROUNDING)
def test_model_equals_the_datapath_in_fxpmath(rounding, overflow):
    length = 16
    config = Config(
        length=length,
        sample="Q3.5",
        basis=8,
        coefficient="Q3.10",
        rounding=rounding,
        overflow=overflow,
    )
    frames = frames_for(config, 3, count=40)
    result = FixedModel(config).detect(frames)
    assert 0 < result.overflow.sum() < len(frames)

    true = [[float(reference.forward(length, p, m)) for m in range(length)] for p in range(length)]
    table = Fxp(true, True, 8, config.basis.fraction, rounding="around")
    kappa = Fxp(float(reference.kappa(length, 0.99)), False, 18, 15, rounding="around")
    for i, frame in enumerate(frames):
        y = Fxp(np.nan_to_num(frame), True, 8, 5, rounding="around")
        c = Fxp(
            table.dot(y)(), True, 13, 10, rounding=FXPMATH_ROUNDING[rounding], overflow=overflow
        )
        variance = np.isnan(frame).sum() * (c * c).sum()() / (length * (length - 1))
        sigma = Fxp(np.sqrt(variance), False, 15, 12, rounding="floor")
        threshold = Fxp(max((sigma * kappa)(), 2**-5), False, 13, 10, rounding="floor")
        assert (result.coefficients[i] == c()).all()
        assert (result.sigma[i], result.threshold[i]) == (sigma(), threshold())
        assert (result.detected[i] == (np.abs(c()) > threshold())).all()
        assert result.overflow[i] == (c.status["overflow"] or c.status["underflow"])


def test_values_go_in_and_out_as_fxp():
    model = FixedModel(Config(length=8))
    frames = Fxp(np.random.default_rng(0).uniform(-3, 3, (4, 8)), True, 24, 20)
    missing = np.eye(4, 8, dtype=bool)
    result = model.detect(frames, missing)
    assert (
        result.coefficients == model.detect(np.where(missing, np.nan, frames())).coefficients
    ).all()
    for signal, dtype in {
        "samples": "fxp-s16/13",
        "coefficients": "fxp-s24/18",
        "sigma": "fxp-u26/20",
        "kappa": "fxp-u18/15",
        "threshold": "fxp-u24/18",
    }.items():
        assert result.fxp(signal).dtype == dtype
        assert (result.fxp(signal)() == getattr(result, signal)).all()


def test_fxp_keeps_codes_on_both_sides_of_the_63rd_bit():
    frames = [[0.1, np.nan, 0, 0], [1.5, np.nan, -0.75, 0.375]]
    result = FixedModel(Config(length=4, coefficient="Q2.62")).detect(frames)
    low, high = result.raw("sigma").tolist()
    assert low < 2**63 < high
    assert [int(code) for code in result.fxp("sigma").val] == [low, high]


def test_list_of_masked_frames_keeps_its_masks():
    frames = [np.ma.masked_equal([1.0, 2, 3, 1], 2), np.ones(4)]
    assert FixedModel(Config(length=4)).detect(frames).available.tolist() == [3, 4]


def test_wide_fxp_keeps_every_bit():
    codes = [2**62 + 1, -(2**62) - 3]
    frame = Fxp(None, True, 64, 61).set_val(np.array(codes, object), raw=True)
    result = FixedModel(Config(length=2, sample="Q3.61")).detect(frame)
    assert result.raw("samples").tolist() == result.fxp("samples").val.tolist() == codes


def test_clipping_gives_one_warning_and_no_overflow_flag():
    with pytest.warns(ClippingWarning, match=r"3 samples were clipped.*Q101\.-85") as caught:
        result = FixedModel(Config(length=4)).detect([4.0, 1e30, -1e30, -4.0])
    assert len(caught) == 1
    assert result.raw("samples").tolist() == [32767, 32767, -32768, -32768]
    assert not result.overflow


def test_most_negative_coefficient_is_detected():
    config = Config(length=64, coefficient="Q1.7")
    frame = -3 * hermite_basis(64).inverse[:, 5]
    frame[0] = np.nan
    result = FixedModel(config).detect(frame)
    assert result.raw("coefficients")[5] == -128
    assert np.flatnonzero(result.detected).tolist() == [5]
    assert result.sigma == pytest.approx(np.sqrt(1 / (64 * 63)), abs=config.sigma.lsb)


@pytest.mark.parametrize("kind", [FixedModel, GoldenModel])
class TestBothModels:
    def test_result_has_the_frame_axis_of_the_input(self, kind):
        model = kind(Config(length=4))
        for shape in [(), (0,), (1,), (70_000,)]:
            result = model.detect(np.ones((*shape, 4)))
            assert result.coefficients.shape == result.detected.shape == (*shape, 4)
            assert result.sigma.shape == result.threshold.shape == result.overflow.shape == shape

    def test_masked_and_integer_arrays_read_as_floats_do(self, kind):
        model = kind(Config(length=4))
        expected = model.detect([1.0, np.nan, -3.0, 2.0])
        result = model.detect(np.ma.masked_equal([1, 99, -3, 2], 99))
        assert (result.coefficients == expected.coefficients).all()
        assert result.available == 3

    def test_nothing_is_detected_in_an_empty_frame(self, kind):
        assert not kind(Config(length=4)).detect([[np.nan] * 4, [0] * 4]).detected.any()

    @pytest.mark.parametrize(
        ("frames", "message"),
        [
            ([1, 2, 3], r"shape \(n, 4\)"),
            (np.zeros((1, 1, 4)), "shape"),
            ([[0] * 4, [0, 0, -np.inf, 0]], "frame 1, sample 2 is -inf"),
            ([1j, 0, 0, 0], "real numbers"),
            ([[1, 2], [3]], "equal length"),
            ("frames.csv", "real numbers"),
        ],
    )
    def test_bad_frames_are_refused(self, kind, frames, message):
        with pytest.raises(InputError, match=message):
            kind(Config(length=4)).detect(frames)


def test_public_steps_give_the_exact_codes():
    config = Config(length=9, coefficient="Q4.10")
    model, frames = FixedModel(config), frames_for(config, 1)
    missing, samples = np.isnan(frames), np.rint(np.nan_to_num(frames) * 2**13).astype(int)
    coefficients, overflow = model.transform(samples)
    sigma = model.noise_level(coefficients, missing.sum(axis=1))
    threshold = model.threshold(sigma)
    columns = coefficients, sigma, threshold, model.detected(coefficients, threshold), overflow
    actual = list(zip(*(column.tolist() for column in columns), strict=True))
    assert actual == [reference.detect(config, frame) for frame in frames]
    junk = np.where(missing, 77, samples)
    assert (model.detect_codes(junk, missing).raw("threshold") == threshold).all()
    assert model.detect_codes(junk[3], missing[3]).raw("threshold") == threshold[3]


@pytest.mark.parametrize(
    ("samples", "message"),
    [([0.5, 0, 0, 0], "integer codes"), ([32768, 0, 0, 0], "-32768 to 32767"), ([1, 2], "shape")],
)
def test_bad_codes_are_refused(samples, message):
    with pytest.raises(InputError, match=message):
        FixedModel(Config(length=4)).detect_codes(samples)


def test_replaced_step_is_used_on_real_frames():
    class Deaf(FixedModel):
        def threshold(self, sigma):
            return np.full(len(sigma), self.config.threshold.max_code)

    frame = [1, 0.5, -1, 0.25]
    assert FixedModel(Config(length=4)).reconstruct(frame).status == "ok"
    assert Deaf(Config(length=4)).reconstruct(frame).status == "empty"


@pytest.mark.parametrize("kind", [FixedModel, GoldenModel])
@pytest.mark.parametrize("width", [16, 64])
def test_changing_one_array_changes_no_other(kind, width):
    config = Config(length=8, sample=f"Q3.{width - 3}", coefficient=f"Q6.{width - 6}")
    frames = np.tile(hermite_basis(8).inverse[:, 2], (3, 1))
    result = kind(config).reconstruct(frames)
    reals = "coefficients", "sigma", "kappa", "threshold", "amplitudes", "signal"
    readers = [lambda n=name: getattr(result, n) for name in (*reals, "detected", "support")]
    if kind is FixedModel:
        readers += [lambda n=name: result.raw(n) for name in ("samples", *reals)]
        readers += [lambda n=name: result.fxp(n).val for name in ("samples", *reals)]
    readers.append(lambda: frames)
    before = [read().copy() for read in readers]
    for done, read in enumerate(readers, 1):
        read()[...] = read() == 0
        for later, value in zip(readers[done:], before[done:], strict=True):
            assert (later() == value).all()
    if kind is FixedModel:
        assert (result.raw("threshold") == before[12]).all()
