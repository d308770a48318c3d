"""A sweep: the same measurements at every point of a grid of designs."""

import csv
import io
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from pathlib import Path
from typing import Any

from hermite_hdl.cores.hardware import CoreOptions
from hermite_hdl.fpga.synthesize import find_router
from hermite_model import Config, InputError
from hermite_model.arguments import AnyPath
from hermite_model.config.keys import KEYS
from hermite_model.config.settings import ConfigSource
from hermite_model.datapath import datapath_of
from hermite_model.errors import counted
from hermite_model.files.outputs import check_outputs, transaction, write_file
from hermite_model.fixed.samples import check_default_format
from hermite_model.limits import MAX_SWEEP_BASES, MAX_SWEEP_POINTS
from hermite_model.options import Options, group, option, output_option
from hermite_model.own_model import OUR_CORES
from hermite_model.results import Progress, json_object, no_progress

from .design import FORMAT_KEYS, Choices, DesignPoint
from .measurement import Measurement, measure, verify_point, verilog_digest
from .pricing import Pricing
from .space import Ranges
from .store import Record, Store
from .stored_keys import ResultKind, SweepTerms
from .study import FRAME_KEYS, Study
from .workers import workers

# These keys stay out of the base configuration, even when they are given only one value. The base
# is hashed into the key of every stored result, so a change here orphans users' stored results.
_VARIED = (*FORMAT_KEYS, "rounding", "overflow", "lanes")

Setting = tuple[tuple[str, Any], ...]
"""Some keys, each paired with one of its values."""


@dataclass(frozen=True)
class Sweep:
    """The configuration at each point of a grid, and what was measured there."""

    configs: list[Config]
    results: list[Record]
    reused: int
    """How many results an earlier run had stored."""
    skipped: int = 0
    """How many points of the grid have values that do not go together."""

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
        listed = {key for config in self.configs for key in config.values()}
        rows = []
        for config, result in zip(self.configs, self.results, strict=True):
            keys = {key: _plain_cell(getattr(config, key)) for key in KEYS if key in listed}
            rows.append(keys | result)
        return rows

    def to_dict(self) -> dict[str, Any]:
        """The object that ``hermite sweep --json`` prints."""
        points = [
            {"config": config.to_dict(), **result}
            for config, result in zip(self.configs, self.results, strict=True)
        ]
        return json_object(
            passed=self.passed, reused=self.reused, skipped=self.skipped, points=points
        )


@dataclass(frozen=True, kw_only=True)
class SweepOptions(Options):
    """The options of ``hermite sweep``."""

    output: AnyPath | None = output_option("The CSV to write.", "FILE")
    verify: bool = option(False, "Simulate the RTL at each point.")
    synth: bool = option(False, "Synthesize it at each point.")
    study: Study = group(Study)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.verify or self.synth:
            self.study.arithmetic.refuse(f"a sweep can build only our RTL, and {OUR_CORES}")


def sweep(
    input: Any = None,
    config: ConfigSource = None,
    *,
    progress: Progress | None = None,
    **options: Any,
) -> Sweep:
    """Evaluate every point of a grid of configurations on the frames of ``input``.

    The keywords are the flags of ``hermite sweep``, and each key takes a list or a range. With an
    ``output`` it writes a CSV, and can resume.
    """
    return run_sweep(SweepOptions.of(input=input, config=config, **options), progress)


@transaction()
def run_sweep(options: SweepOptions, progress: Progress | None = None) -> Sweep:
    """Run a sweep whose options are already gathered, as :func:`sweep` gathers them."""
    study = options.study
    show_progress = progress or no_progress
    table = None if options.output is None else Path(options.output)
    check_outputs(table)
    pricing = Pricing.of(
        core=study.core,
        family=study.family,
        part=study.part,
        datapath=datapath_of(study.arithmetic.datapath),
    )
    if options.synth:
        find_router(pricing.family, pricing.part_name)
    choices = study.choices(pricing)
    _check_size(choices)

    # Each setting of the frame keys has frames of its own. Only the latest stay in memory.
    @lru_cache(maxsize=1)
    def prepared(setting: Setting) -> tuple[Ranges, Choices]:
        pinned = choices | {key: [value] for key, value in setting}
        ranges, left = study.prepare(pinned, _VARIED, pricing, hold_out=False)
        if study.input is not None and "sample" not in choices:
            check_default_format(ranges.workload.frames.real, ranges.workload.base.sample)
        return ranges, left

    grid = _grid(choices, prepared, study.core)
    configs = [design.config for designs in grid.values() for design in designs]
    study.warn_of_unused_keys(choices, configs)
    terms = SweepTerms(
        pricing=pricing,
        verify=bool(options.verify),
        synth=bool(options.synth),
        seed=study.seed,
        sets_floors=len(choices.get("threshold_floor", ())) > 1,
    )
    store_path = table.with_name(f"{table.name}.points.jsonl") if table else None

    results: list[Record] = []
    reused = 0

    def advance(done: int) -> None:
        show_progress(len(results) + done, len(configs))

    for setting, designs in grid.items():
        ranges, _ = prepared(setting)
        setup = Measurement(ranges.workload, terms)
        jobs = study.jobs if len(designs) > 1 else 1
        with workers(setup, jobs, study.scheduler) as run_tasks:
            store = Store(store_path, ranges.workload, run_tasks, terms)
            records = _measured(store, setup, designs, None if terms.verify else advance)
            reused += store.reused  # Taken here, so that a point's verdict does not count again.
            if terms.verify:
                verdicts = _verified(store, designs, advance)
                records = [
                    record | verdict for record, verdict in zip(records, verdicts, strict=True)
                ]
        results += records

    result = Sweep(configs, results, reused=reused, skipped=_point_count(choices) - len(configs))
    if table:
        _write_csv(table, result.rows())
    return result


def _point_count(choices: Choices) -> int:
    return math.prod(len(values) for values in choices.values())


def _frame_choices(choices: Choices) -> Choices:
    return {key: choices[key] for key in FRAME_KEYS if key in choices}


def _check_size(choices: Choices) -> None:
    size = _point_count(choices)
    if size > MAX_SWEEP_POINTS:
        raise InputError(
            f"the grid has {size:,} points; a sweep takes {MAX_SWEEP_POINTS:,} at most"
        )
    if _point_count(_frame_choices(choices)) > MAX_SWEEP_BASES:
        raise InputError(
            f"a sweep takes {MAX_SWEEP_BASES} combinations of length and scale at most"
        )


def _grid(
    choices: Choices, prepared: Callable[[Setting], tuple[Ranges, Choices]], core: CoreOptions
) -> dict[Setting, list[DesignPoint]]:
    """List the designs for each setting of the ``FRAME_KEYS``.

    A point whose values do not go together is left out with a warning. If that leaves some value
    with no design at all, the error of its first point is raised.
    """
    grid: dict[Setting, list[DesignPoint]] = {}
    refused: list[tuple[Setting, InputError]] = []
    used: set[tuple[str, Any]] = set()
    for setting in _settings(_frame_choices(choices)):
        try:
            ranges, left = prepared(setting)
        except InputError as error:
            refused.append((setting, error))
            continue
        for point in _settings(left):
            try:
                design = ranges.design(dict(point))
                core.hardware(design.config)  # raises if the core cannot be built so
            except InputError as error:
                refused.append((setting + point, error))
                continue
            grid.setdefault(setting, []).append(design)
            used.update(setting + point)

    for point, cause in refused:
        if not grid or not used.issuperset(point):
            raise cause
    if refused:
        _, first_cause = refused[0]
        skipped = _point_count(choices) - sum(len(designs) for designs in grid.values())
        message = f"left out {counted(skipped, 'point')} that cannot be, as in: {first_cause}"
        warnings.warn(message, stacklevel=3)
    return grid


def _settings(choices: Choices) -> Iterator[Setting]:
    """Yield every combination of one value for each key."""
    for values in product(*choices.values()):
        yield tuple(zip(choices, values, strict=True))


def _measured(
    store: Store,
    setup: Measurement,
    designs: list[DesignPoint],
    progress: Callable[[int], None] | None,
) -> list[Record]:
    """Measure each design, unless the store has its figures."""
    stored = store.results(ResultKind.MEASUREMENT, measure, designs, progress=progress)
    return [setup.completed(design, record) for design, record in zip(designs, stored, strict=True)]


def _verified(
    store: Store, designs: list[DesignPoint], progress: Callable[[int], None]
) -> list[Record]:
    """Simulate each design, unless the store has a verdict on the same Verilog."""
    return store.results(
        ResultKind.VERDICT, verify_point, designs, progress=progress, verilog_digest=verilog_digest
    )


def _write_csv(path: Path, rows: Sequence[Record]) -> None:
    text = io.StringIO()
    columns = list(dict.fromkeys(key for row in rows for key in row))
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows({key: _formula_safe(value) for key, value in row.items()} for row in rows)
    write_file(path, text.getvalue())


def _plain_cell(value: object) -> object:
    """A number as it is, and a format, a mode or a prior as its short text."""
    return value if isinstance(value, int | float | None) else str(value)


def _formula_safe(value: object) -> object:
    """Quote text that starts like a formula, which a spreadsheet would run."""
    if isinstance(value, str) and value[:1] in "=+-@":
        return f"'{value}"
    return value
