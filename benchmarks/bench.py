"""Each path beside its fastest peer, in one run: `make bench`.

It prints the figures of docs/internals/performance.md, and their targets. With names, it runs only
those sections.
"""

import os
import statistics
import subprocess
import sys
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
from sklearn.linear_model import orthogonal_mp
from threadpoolctl import threadpool_limits

import compiled
import peers
import simulation
from hermite_cosim.design.sources import generated_design
from hermite_cosim.runs import RunSettings, verify_design
from hermite_hdl.cores.hardware import Hardware
from hermite_hdl.fpga.synthesize import synthesize_hardware
from hermite_hdl.toolchain.folders import scratch_folder
from hermite_model import Config, Datapath, FixedModel, GoldenModel, write_frames
from hermite_model.basis import hermite_basis
from hermite_model.signals import EXAMPLE_5, with_gaps
from timing import best_of, side_by_side

FRAMES = 20_000


def example(count, config=None, share=135 / 200):
    config = config or Config()
    frames = np.tile(EXAMPLE_5.at(config.length).samples(config), (count, 1))
    return with_gaps(frames, round(share * config.length), np.random.default_rng(0))


def model():
    frames, table = example(FRAMES), hermite_basis(200).forward.T.copy()
    filled = np.nan_to_num(frames)
    default, wide = FixedModel(), FixedModel(Config(sample="Q3.29", basis=32))
    ours, product = best_of(9, lambda: default.detect(frames).coefficients, lambda: filled @ table)
    path = f"Fixed model, 20,000 frames: {FRAMES / ours:,.0f} a second"
    yield (
        path,
        "a float64 matrix product",
        f"{ours / product:.2f}× its time",
        "1.3×",
        ours <= 1.3 * product,
    )
    for path, fixed, name, peer, count, target in (
        ("The same", default, "APyTypes", peers.in_apytypes, 5000, 6),
        ("The same", default, "fxpmath", peers.in_fxpmath, 500, 100),
        ("With 32-bit samples and basis", wide, "APyTypes", peers.in_apytypes, 2000, 3),
    ):
        ratio = _speed_ratio(fixed, peer, frames, count)
        yield path, name, f"{ratio:,.1f}× its speed", f"{target}×", ratio >= target


def _speed_ratio(fixed, peer, frames, count):
    result, (coefficients, detected) = (
        fixed.detect(frames[:count]),
        peer(fixed.config, frames[:count]),
    )
    if not ((result.coefficients == coefficients).all() and (result.detected == detected).all()):
        raise RuntimeError(f"{peer.__name__} does not compute the same")
    ours, theirs = best_of(
        9, lambda: fixed.detect(frames).coefficients, lambda: peer(fixed.config, frames[:count])
    )
    return theirs / count / (ours / len(frames))


def c_model():
    for name, config, count in (
        ("C model", Config(), FRAMES),
        ("C model, 32-bit samples and basis", Config(sample="Q3.29", basis=32), 1000),
    ):
        with scratch_folder() as folder:
            rate, alone, in_bulk = _c_speeds(config, compiled.c_model(config, folder), count)
        path = f"{name}: {rate:,.0f} frames a second"
        yield path, "the fixed model, a frame a call", f"{alone:.1f}× its speed", "", None
        yield "The same", "the fixed model, in bulk", f"{in_bulk:.2f}× its speed", "", None


def _c_speeds(config, in_c, count):
    fixed, frames = FixedModel(config), example(count, config)
    result, few = fixed.detect(frames), frames[:500]
    samples, missing = result.raw("samples").astype(np.int64), np.isnan(frames)
    expected = result.raw("coefficients"), result.detected, result.raw("threshold"), result.overflow
    if not all(map(np.array_equal, in_c(samples, missing), expected)):
        raise RuntimeError("the C model does not compute the same")
    ours, alone, in_bulk = best_of(
        5,
        lambda: in_c(samples, missing),
        lambda: [fixed.detect(frame) for frame in few],
        lambda: fixed.detect(frames),
    )
    return count / ours, alone / len(few) * count / ours, in_bulk / ours


def datapath():
    nodes = {
        "product": {"format": "Q6.18"},
        "accumulator": {"format": "Q6.18", "overflow": "saturate"},
    }
    fixed, frames = FixedModel(Config(), Datapath(**nodes)), example(2000)
    few = frames[:100]
    if (fixed.detect(few).coefficients != peers.loop_in_fxpmath(fixed, few)).any():
        raise RuntimeError("the loop in fxpmath does not compute the same")
    ours, theirs = best_of(
        3, lambda: fixed.detect(frames), lambda: peers.loop_in_fxpmath(fixed, few)
    )
    rate = len(frames) / ours
    ratio = rate * theirs / len(few)
    path = f"With `product` and `accumulator`: {rate:,.0f} frames a second"
    yield path, "the same loop in fxpmath", f"{ratio:.0f}× its speed", "20×", ratio >= 20
    more = _peak_memory(fixed, frames) / _peak_memory(fixed, frames[:200])
    yield "The same, on ten times the frames", "", f"{more:.1f}× the memory", "10×", more <= 10


def _peak_memory(fixed, frames):
    tracemalloc.start()
    fixed.detect(frames)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def growth():
    """The job itself grows with the frames, and with M² in time but M in memory."""
    figures = []
    for count, length in ((FRAMES, 200), (10 * FRAMES, 200), (FRAMES, 1024)):
        config = Config(length=length)
        fixed, frames = FixedModel(config), example(count, config)
        (seconds,) = best_of(3, lambda fixed=fixed, frames=frames: fixed.detect(frames))
        figures.append(np.array([seconds, _peak_memory(fixed, frames)]))
    for path, figure, needs in zip(
        ("The first row, on ten times the frames", "The first row, at M = 1024"),
        figures[1:],
        ((10, 10), (26.2, 5.12)),
        strict=True,
    ):
        ratios = figure / figures[0]
        measured, target = (
            "{:.1f}× the time, {:.1f}× the memory".format(*ratios),
            "about {:g}× and {:g}×".format(*needs),
        )
        yield (
            path,
            "the first row",
            measured,
            target,
            (ratios <= 1.2 * np.array(needs)).all(),
        )


def iterated():
    signal, inverse = EXAMPLE_5.samples(), hermite_basis(200).inverse

    def omp(frame):
        kept = ~np.isnan(frame)
        norms = np.linalg.norm(inverse[kept], axis=0)
        return inverse @ (
            orthogonal_mp(inverse[kept] / norms, frame[kept], n_nonzero_coefs=16) / norms
        )

    for available in (56, 80, 135):
        frames, found = example(5000, share=available / 200), {}
        with warnings.catch_warnings(action="ignore"):  # OMP says when the residual reaches 0 early
            ours, theirs = best_of(
                1,
                lambda f=frames, to=found: to.update(
                    ours=GoldenModel().reconstruct(f, method="iterated").signal
                ),
                lambda f=frames, to=found: to.update(theirs=np.array([omp(frame) for frame in f])),
            )
        mine, peer = (np.mean(np.abs(x - signal).max(axis=1) < 1e-9) for x in found.values())
        measured = f"{mine:.1%} exact against {peer:.1%}, in {ours / theirs:.2f}× its time"
        met = mine >= peer - 0.01 and ours < theirs
        yield (
            f"Iterated method, {available} samples",
            "scikit-learn's OMP",
            measured,
            "within 1 point, faster",
            met,
        )


def start():
    with scratch_folder() as folder:
        write_frames(folder / "one.csv", example(1))
        env = os.environ | {"PYTHONPYCACHEPREFIX": str(folder), "OPENBLAS_NUM_THREADS": "1"}
        env.pop("PYTHONDONTWRITEBYTECODE", None)

        def job(*command):
            return lambda: subprocess.run(command, env=env, check=True, stdout=subprocess.DEVNULL)

        hermite = Path(sys.executable).with_name("hermite")
        jobs = job(hermite, "--help"), job(hermite, "detect", folder / "one.csv")
        numpy, *ours = best_of(8, job(sys.executable, "-c", "import numpy"), *jobs)
        (basis,) = best_of(
            1,
            job(
                sys.executable, "-c", "from hermite_model import *; FixedModel(Config(length=4096))"
            ),
        )
    for path, seconds, target in zip(
        ("`hermite --help`", "`detect` on one frame"), ours, (2, 4), strict=True
    ):
        yield (
            path,
            "`import numpy`",
            f"{seconds / numpy:.1f}× its time",
            f"{target}×",
            seconds <= target * numpy,
        )
    yield "Basis and table at M = 4096", "", f"{basis:.1f} s", "10 s", basis < 10


def reach():
    frames, seconds = simulation.default_run()
    yield "A default `verify`", "", f"{frames:,} frames and the proof in {seconds:.0f} s", "", None


def simulators():
    ours, axi = side_by_side(simulation.input_rate, simulation.cocotbext_rate)
    path = f"`verify --input`: {ours:,.0f} frames a second"
    yield path, "cocotbext-axi", f"{ours / axi:.0f}× its speed", "faster", ours > axi
    soak, bare = side_by_side(simulation.soak_rate, simulation.bare_loop_rate)
    path = f"`verify --soak`: {soak / 1e6:.1f} million cycles a second for each processor"
    yield path, "a bare C++ loop", f"{soak / bare:.0%} of its speed", "75%", soak >= 0.75 * bare


def hardware():
    def counts(r):
        return f"{r.multipliers} multipliers, {r.block_rams} block RAMs, {r.luts:,} LUTs"

    def median_clock_and_resources(config):
        runs = [synthesize_hardware(Hardware(config), seed=seed) for seed in (1, 2, 3)]
        return statistics.median(run.fmax_mhz for run in runs), runs[0].resources

    clock, used = median_clock_and_resources(Config())
    met = clock >= 150 and used.multipliers <= 12 and used.block_rams <= 28 and used.luts <= 3000
    yield (
        "Detector, ECP5 45k, median of 3 seeds",
        "",
        f"{clock:.0f} MHz; {counts(used)}",
        "150 MHz; 12, 28, 3,000",
        met,
    )

    for path, config, target in (
        ("The same with `--table-bank 1024`", Config(table_bank=1024), 165),
        ("Detector, M = 32, 16 lanes: a sample a clock", Config(length=32, lanes=16), 150),
    ):
        clock, used = median_clock_and_resources(config)
        yield path, "", f"{clock:.0f} MHz; {counts(used)}", f"{target} MHz", clock >= target

    wide = Hardware(Config(lanes=100))
    with generated_design(wide) as design:
        cycles = verify_design(wide, design, RunSettings(frames=6)).cycles_per_frame
    yield (
        "Detector with 100 lanes",
        "one sample a clock",
        f"{cycles} cycles a frame",
        "210",
        cycles <= 210,
    )

    small = synthesize_hardware(Hardware(Config(length=64, lanes=2)), "ice40")
    yield (
        "Detector, M = 64, 2 lanes, iCE40 UP5K",
        "",
        f"{small.fmax_mhz:.0f} MHz; {counts(small.resources)}",
        "fits",
        small.fmax_mhz is not None,
    )


def _verdict(met):
    """The last cell of a row. ``met`` is None for a row with no target."""
    if met is None:
        return ""
    return "yes" if met else "NO"


if __name__ == "__main__":
    threadpool_limits(1)
    print("| Path | Beside | Measured | Target | Met |\n|---|---|---|---|---|")
    wanted = sys.argv[1:]
    for section in (model, datapath, growth, c_model, iterated, start, reach, simulators, hardware):
        if wanted and section.__name__ not in wanted:
            continue
        for *cells, met in section():
            print(f"| {' | '.join(cells)} | {_verdict(met)} |", flush=True)
