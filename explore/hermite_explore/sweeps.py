"""A sweep: the same measurements at every point of a grid of configurations."""

import csv
import io
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import product
from pathlib import Path
from typing import Any

from hermite_hdl.cores.hardware import CoreOptions
from hermite_model import Config, InputError
from hermite_model.arguments import AnyPath, take
from hermite_model.config.sources import ConfigSource
from hermite_model.datapath import datapath_of
from hermite_model.files.atomic import check_outputs, replacing
from hermite_model.inputs import Reading
from hermite_model.limits import MAX_SWEEP_POINTS
from hermite_model.own_model import OUR_CORES, ModelOptions
from hermite_model.results import Progress, json_object, no_progress

from .pricing import Pricing
from .search.lattice import KEYS
from .store import Record, Store
from .study import Study
from .workers import workers
from .workload import Workload


@dataclass(frozen=True)
class Sweep:
    """The configuration at each point of a grid, and what was measured there."""

    configs: list[Config]
    results: list[Record]
    reused: int
    """How many results an earlier run had stored."""

    @property
    def failed(self) -> int:
        """The count of points at which the RTL was verified, and was wrong."""
        return sum(result.get("verified") is False for result in self.results)

    @property
    def passed(self) -> bool:
        """Whether the RTL was right at every point at which it was verified."""
        return not self.failed

    def rows(self) -> list[Record]:
        """One flat dictionary for each point, as the CSV has them."""
        return [c.values() | result for c, result in zip(self.configs, self.results, strict=True)]

    def to_dict(self) -> dict[str, Any]:
        """The object that ``hermite sweep --json`` prints."""
        points = [
            {"config": config.to_dict(), **result}
            for config, result in zip(self.configs, self.results, strict=True)
        ]
        return json_object(passed=self.passed, reused=self.reused, points=points)


def sweep(
    input: Any = None,
    config: ConfigSource = None,
    *,
    output: AnyPath | None = None,
    verify: bool = False,
    synth: bool = False,
    progress: Progress | None = None,
    **options: Any,
) -> Sweep:
    """Evaluate every point of a grid of formats on the frames of ``input``.

    The keywords are the flags of ``hermite sweep``. A format, ``rounding``, ``overflow`` and
    ``lanes`` each take a list or a range. With an ``output`` it writes a CSV, and can resume.
    """
    study, core, reading = take(Study, options), take(CoreOptions, options), take(Reading, options)
    table = None if output is None else Path(output)
    check_outputs([table], *study.input_files(input, config))
    pricing = Pricing(core, study.family, datapath=datapath_of(study.datapath))
    if verify or synth:
        ModelOptions(study.datapath).refuse(f"a sweep can build only our RTL, and {OUR_CORES}")
    varied = (*KEYS, "overflow", "lanes")
    ranges, choices = study.prepare(
        input, reading, config, options, varied, pricing, hold_out=False
    )
    if (count := math.prod(map(len, choices.values()))) > MAX_SWEEP_POINTS:
        raise InputError(
            f"the grid has {count:,} points; a sweep takes {MAX_SWEEP_POINTS:,} at most"
        )
    configs = [
        ranges.config(dict(zip(choices, point, strict=True)))
        for point in product(*choices.values())
    ]
    setup = Measurement(ranges.workload, pricing, bool(verify), bool(synth), study.seed)

    with workers(setup, study.jobs, study.scheduler) as run:
        store = Store(table and table.with_name(f"{table.name}.points.jsonl"), setup.identity, run)
        results = store.results(
            measure, configs, lambda done: (progress or no_progress)(done, count)
        )
    result = Sweep(configs, results, store.reused)
    if table:
        _write_csv(table, result.rows())
    return result


@dataclass(frozen=True)
class Measurement:
    """What is measured at each point, and on which frames."""

    workload: Workload
    pricing: Pricing
    verify: bool
    synth: bool
    seed: int

    @property
    def identity(self) -> str:
        """All that decides a result besides the configuration, for its stored key."""
        return f"{self.workload.identity} {self.pricing} {self.verify} {self.synth} {self.seed}"


def measure(setup: Measurement, config: Config) -> Record:
    """Measure the figures of one point. This function's name is part of their stored key."""
    pricing, hardware = setup.pricing, setup.pricing.core.hardware(config)
    record = asdict(setup.workload.score(config))
    if pricing.datapath:
        return record | {"bits": pricing.size(config)}
    record["cost"] = pricing.cost(config)
    estimate = asdict(pricing.resources(config))
    record |= {f"estimated_{key}": value for key, value in estimate.items()}
    problems = []
    if setup.verify:
        from hermite_cosim.design.sources import generated_design
        from hermite_cosim.runs import verify_design

        with generated_design(hardware) as design:
            report = verify_design(hardware, design, seed=setup.seed)
        record |= {"verified": report.passed, "cycles_per_frame": report.cycles_per_frame}
        problems += report.problems
    if setup.synth:
        from hermite_hdl.synthesis.flow import synthesize_hardware

        try:
            result = synthesize_hardware(hardware, pricing.family)
            record |= asdict(result.resources) | {"fmax_mhz": result.fmax_mhz}
        except InputError as error:
            problems.append(str(error))
    return record | ({"problem": problems[0]} if problems else {})


def _write_csv(path: Path, rows: Sequence[Record]) -> None:
    text = io.StringIO()
    columns = list(dict.fromkeys(key for row in rows for key in row))
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows({key: _cell(value) for key, value in row.items()} for row in rows)
    with replacing(path) as file:
        file.write(text.getvalue().encode())


def _cell(value: object) -> object:
    """Quote text that starts like a formula, which a spreadsheet would run."""
    return f"'{value}" if isinstance(value, str) and value[:1] in "=+-@" else value
