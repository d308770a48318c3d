"""Generated C models, compiled under the sanitizers and held against the fixed model."""

import subprocess

import numpy as np

from hermite_cosim.stimulus.batch import Batch
from hermite_cosim.stimulus.values.corners import Corners
from hermite_cosim.stimulus.values.edges import around_edges
from hermite_cosim.stimulus.values.frames import batch_of, of_any_level
from hermite_cosim.stimulus.values.ties import ties
from hermite_hdl.cores.hardware import Hardware
from hermite_hdl.export.c_model import c_model_files
from hermite_model import Config, FixedModel, Format, Overflow, Rounding
from support import ROOT, c_compiler

STRICT = "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Wvla", "-Werror"
SANITIZERS = "-fsanitize=address,undefined", "-fno-sanitize-recover=all"
DRIVER = ROOT / "tests/hdl/export/c_model_driver.c"


def random_hardware(seed):
    """Every eighteen seeds in a row have each rounding with each overflow mode."""
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    def fmt(signed, integer_bits):
        width = int(pick(rng.integers(2, 9), *rng.integers(8, 33, 3), rng.integers(33, 65), 64))
        return Format(signed, width, width - int(integer_bits))

    length, point = int(pick(2, 3, *rng.integers(4, 20, 4))), pick(0, 0, 0, -20, 17, 70)
    coefficient = fmt(True, point + rng.integers(-1, 7))
    sigma = fmt(False, point + rng.integers(-3, 6))
    config = Config(
        length=length,
        p_nn=pick(0.5, 0.9, 0.99, 0.9999),
        sample=fmt(True, point + rng.integers(1, 4)),
        basis=fmt(True, 0).width,
        coefficient=coefficient,
        sigma=sigma if coefficient.width > 62 else pick(None, sigma),
        kappa=fmt(False, 4),
        rounding=list(Rounding)[seed % len(Rounding)],
        overflow=list(Overflow)[(seed + seed // len(Rounding)) % len(Overflow)],
        threshold_floor=pick(None, None, 0, rng.random() * 2.0**point / 8),
        runtime_threshold=pick(False, False, False, True),
        grid=pick("nodes", "uniform"),
        noise_rms=pick(0, 0, 0, *rng.random(2) * 2.0**point / 16, 1e40),
        highest_order=pick(None, None, int(rng.integers(length))),
    )
    return Hardware(config, core=pick("detector", "detector", "detector", "transform"))


def corner_frames(config, rng, edges):
    """Sample codes and gaps: extremes, ties and noise, and with ``edges`` each side of each limit.

    The search for those is slow in wide formats.
    """
    model = FixedModel(config)
    batches = [
        batch_of(config, Corners(model, rng).frames()),
        ties(model, rng),
        of_any_level(config, 64, rng),
    ]
    batch = Batch.joined(batches + ([around_edges(model, rng, thresholds=True)] if edges else []))
    return batch.samples, batch.missing.astype(bool)


def write_model(hardware, folder):
    """Returns the path of the C file."""
    for name, text in c_model_files(hardware).items():
        (folder / name).write_text(text)
    return folder / f"{hardware.module}_model.c"


def compile_c(*arguments, cwd):
    done = subprocess.run([c_compiler(), *arguments], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def differences(hardware, folder, seed=0, *, edges=True, edit=lambda text: text):
    """The names of the outputs in which the C model and the fixed model differ."""
    config, rng = hardware.config, np.random.default_rng(seed)
    source = write_model(hardware, folder)
    source.write_text(edit(source.read_text()))
    compile_c(
        "-std=c99", *STRICT, *SANITIZERS, "-I.", source, DRIVER, *_names(hardware), cwd=folder
    )

    samples, missing = corner_frames(config, rng, edges)
    count, model = len(samples), FixedModel(config)
    kappa, floor = (_random_codes(fmt, count, rng) for fmt in (config.kappa, config.threshold))
    expected = _outputs(hardware, model.detect_codes(samples, missing))
    if hardware.has_control:
        result = model.with_settings(kappa, floor).detect_codes(samples, missing)
        expected |= {f"{name} with": codes for name, codes in _outputs(hardware, result).items()}

    # Whatever the model must ignore is random: high bits, missing samples, and a set flag's value.
    samples = np.where(missing, _random_codes(config.sample, missing.shape, rng), samples)
    columns = (
        _with_high_bits(samples, config.sample, rng),
        missing * rng.integers(1, 256, missing.shape),
        _with_high_bits(kappa[:, None], config.kappa, rng),
        _with_high_bits(floor[:, None], config.threshold, rng),
    )
    frames = np.hstack([column.astype(np.uint64) for column in columns]).tobytes()
    done = subprocess.run([folder / "a.out"], input=frames, capture_output=True)
    assert (done.returncode, done.stderr.decode()) == (0, "")
    words, wrong = np.frombuffer(done.stdout, np.uint64).reshape(count, -1), []
    for name, codes in expected.items():
        found, words = np.hsplit(words, [codes.shape[1]])
        wrong += [name] * bool((found.astype(object) != codes.astype(object) % 2**64).any())
    assert not words.size
    return wrong


def _names(hardware):
    name, config = f"{hardware.module}_model", hardware.config
    names = [f'-DHEADER="{name}.h"', f"-DMODEL={name}"]
    names += [f"-DSAMPLES={config.length}", f"-DCOEFFICIENTS={config.order_count}"]
    return names + [f"-DMODEL_WITH={name}_with"] * hardware.has_control


def _outputs(hardware, result):
    detects = int(hardware.core == "detector")
    return {
        "overflow": result.overflow[:, None].astype(int),
        "threshold": result.raw("threshold")[:, None] * detects,
        "coefficients": result.raw("coefficients"),
        "detected": result.detected * detects,
    }


def _random_words(shape, rng):
    return rng.integers(2**64, size=shape, dtype=np.uint64).astype(object)


def _random_codes(fmt, shape, rng):
    """Codes that are not negative, of any magnitude."""
    shifts = rng.integers(fmt.width, size=shape).astype(object)
    return (_random_words(shape, rng) & fmt.max_code) >> shifts


def _with_high_bits(codes, fmt, rng):
    return (codes.astype(object) + (_random_words(codes.shape, rng) << fmt.width)) % 2**64
