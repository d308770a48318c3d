"""Verifies seeded random configurations across all cores, grids and modes: part of `make soak`.

Arguments: how many (200), and the first seed (0).
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from hermite_cosim.design.sources import generated_design
from hermite_cosim.runs import RunSettings, verify_design
from hermite_hdl.cores.hardware import CORES, Hardware
from hermite_model import Config, Format, Grid, Overflow, Rounding, train
from hermite_model.basis.uniform import default_scale
from hermite_model.config.keys import Step
from hermite_model.limits import MAX_BASELINE_SAMPLES, MAX_CONVERTER_WIDTH, MIN_TRIGGERED_LENGTH


def draw(seed: int) -> tuple[Hardware, str]:
    """Icarus sees X, and needs no compiler; Verilator takes the long frames."""
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    def fmt(signed, integer_bits):
        width = int(
            pick(rng.integers(2, 9), rng.integers(8, 25), rng.integers(8, 25), rng.integers(25, 65))
        )
        return Format(signed, width, width - int(integer_bits))

    long, grid, point = seed % 10 == 9, pick(*Grid), pick(0, 0, 0, -20, 17)
    length = int(rng.integers(20, 130) if long else rng.integers(2, 13))
    config = Config(
        length=length,
        lanes=int(rng.integers(1, min((length + 1) // 2, 12) + 1)),
        p_nn=pick(0.5, 0.9, 0.99, 0.9999),
        sample=fmt(True, point + rng.integers(1, 4)),
        basis=fmt(True, 0).width,
        coefficient=fmt(True, point + rng.integers(1, 7)),
        sigma=pick(None, fmt(False, point + rng.integers(-1, 6))),
        kappa=fmt(False, 4),
        rounding=pick(*Rounding),
        overflow=pick(*Overflow),
        threshold_floor=pick(None, None, 0, rng.random() * 2.0**point / 8),
        runtime_threshold=bool(rng.random() < 0.12),
        grid=grid,
        scale=default_scale(length) * 2 ** rng.uniform(-1, 1) if grid is Grid.UNIFORM else None,
        noise_rms=pick(0, 0, rng.random() * 2.0**point / 16),
        max_components=int(rng.integers(1, 17 if long else 5)),
    )
    switches = {
        "inline_tables": rng.random() < 0.2,
        "tlast": rng.random() < 0.8,
        "pack": rng.random() < 0.3,
    }
    core = pick("detector", *CORES)
    if seed % 10 == 4:
        config, core = with_prior(config, rng), "reconstructor"
    switches["sparse"] = core == "detector" and rng.random() < 0.2
    if seed % 4 == 3:
        config = with_trigger(config, rng)
    return Hardware(config, core=core, **switches), "verilator" if long else "icarus"


def with_trigger(config: Config, rng: np.random.Generator) -> Config:
    """The configuration behind a front end, with a converter and a length that suit one."""
    width = min(max(config.sample.width, 3), MAX_CONVERTER_WIDTH)
    sample = Format(True, width, width - config.sample.integer_bits)
    level = sample.lsb * (sample.max_code - 1) ** rng.random()
    return config.replace(
        length=max(config.length, MIN_TRIGGERED_LENGTH),
        scale=None,
        sample=sample,
        trigger=float(rng.choice([-level, level])),
        baseline_samples=int(rng.choice([0, 1, 16, 32, 256, MAX_BASELINE_SAMPLES])),
    )


def with_prior(config: Config, rng: np.random.Generator) -> Config:
    """The configuration with a prior, which is learnt from random frames about a random mean."""
    orders = int(rng.integers(1, config.length))
    size = min(-config.sample.lowest, -config.amplitude.lowest) / 8
    frames = size * (rng.normal(size=config.length) + rng.normal(size=(40, config.length))) / 2
    keys = {"lanes": None, "runtime_threshold": False, "solver_lanes": rng.integers(orders) + 1}
    return train(
        frames, config.replace(max_components=orders, **keys), highest_order=orders - 1
    ).config


def problems(seed: int) -> list[str]:
    hardware, simulator = draw(seed)
    with generated_design(hardware) as design:
        report = verify_design(hardware, design, RunSettings(seed=seed), simulator)
    if report.problems:
        return report.problems
    component = hardware.component()
    promised = (component.cycles_per_frame, component.latency)
    measured = (report.cycles_per_frame, report.latency)
    # The reconstructor and a sparse output promise their worst case.
    if Step.SOLVER in hardware.steps or hardware.sparse:
        on_time = report.passed and report.latency <= component.latency
    else:
        on_time = report.passed and measured == promised
    return [] if on_time else [f"its timing is {measured}, not {promised}"]


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    first = int(sys.argv[2]) if len(sys.argv) > 2 else 0
    seeds = range(first, first + count)
    failed = 0
    with ProcessPoolExecutor() as pool:
        for seed, run in [(seed, pool.submit(problems, seed)) for seed in seeds]:
            error = run.exception()
            found = [repr(error)] if error else run.result()
            if found:
                failed += 1
                print(f"seed {seed}: {draw(seed)}", *found, sep="\n  ", flush=True)
    print(f"{count - failed} passed, {failed} failed")
    sys.exit(bool(failed))
