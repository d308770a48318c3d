"""The search for the cheapest formats, from a caller's frames to the files of its result."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from hermite_hdl.cores.hardware import CoreOptions
from hermite_model import InputError
from hermite_model.arguments import AnyPath, real_argument, real_number, take
from hermite_model.config.sources import ConfigSource
from hermite_model.datapath import datapath_of
from hermite_model.files.atomic import check_ours, check_outputs, starts_with, write_files
from hermite_model.inputs import Reading
from hermite_model.own_model import OUR_CORES, ModelOptions
from hermite_model.results import Progress, no_progress

from . import confirmation
from .exploration import RTL_FOLDER, Exploration
from .pricing import Pricing
from .search.explorer import Explorer, Targets
from .search.lattice import KEYS
from .store import Store
from .study import Study
from .workers import workers

_BEST_FILE, _REPORT_FILE, _STORE_FILE = "best.toml", "report.html", "points.jsonl"
_MARKS = {
    _BEST_FILE: "^# (PASS|FAIL): ",
    _REPORT_FILE: "<title>Word lengths for ",
    _STORE_FILE: r'^\s*(\{"(version|key)"|\{.{0,9}$|$)',
}
_MAX_SQNR_DB = 300


def explore(
    input: Any = None,
    config: ConfigSource = None,
    *,
    sqnr: float,
    agreement: float | None = None,
    rate: float | None = None,
    clock: float | None = None,
    confirm: bool = False,
    output: AnyPath | None = None,
    page: Callable[[Exploration], str] | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Exploration:
    """Find the cheapest formats that keep ``sqnr`` dB on the frames of ``input``.

    ``input`` is an array or a path, or a list of them. The keywords are the flags of ``hermite
    explore``. Nothing is written without an ``output`` folder; there, ``page`` makes the text of
    ``report.html``.
    """
    study, core, reading = take(Study, options), take(CoreOptions, options), take(Reading, options)
    sqnr = real_argument("sqnr", sqnr, 0, _MAX_SQNR_DB, " dB")
    if agreement is not None and not 0 <= real_number(agreement) <= 1:
        raise InputError(f"`agreement` is a share from 0 to 1, not {agreement}")
    pricing = Pricing(core, study.family, rate, clock, datapath_of(study.datapath))
    if confirm:
        ModelOptions(study.datapath).refuse(f"`confirm` builds RTL, and {OUR_CORES}")
    folder = None if output is None else Path(output)
    if folder:
        outputs = [folder / name for name in _MARKS]
        check_outputs(outputs, *study.input_files(input, config))
        check_ours(outputs, _is_ours)
    ranges, choices = study.prepare(input, reading, config, options, KEYS, pricing, hold_out=True)

    with workers(ranges.workload, study.jobs, study.scheduler) as run:
        store = Store(folder and folder / _STORE_FILE, ranges.workload.identity, run)
        targets = Targets(sqnr, agreement)
        explorer = Explorer(ranges, choices, targets, pricing.cost, store, progress or no_progress)
        result = Exploration(explorer, pricing, folder)
    if confirm and result.reached:
        frames, rtl = ranges.workload.frames, folder and folder / RTL_FOLDER
        result.confirmation = confirmation.confirm(
            result.hardware, frames, study.family, study.seed, rtl
        )
    if folder:
        result.config_file, result.report = folder / _BEST_FILE, page and folder / _REPORT_FILE
        files = {_BEST_FILE: f"# {result.headline}\n{result.best.config.to_toml()}"}
        write_files(folder, files | ({_REPORT_FILE: page(result)} if page else {}), _is_ours)
    return result


def _is_ours(path: Path) -> bool:
    return starts_with(path, _MARKS.get(path.name, "|".join(_MARKS.values())))
