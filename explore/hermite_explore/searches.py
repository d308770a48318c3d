"""The search for the cheapest formats, from a caller's frames to the files of its result."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hermite_hdl.cores.hardware import Hardware
from hermite_model import Config, InputError
from hermite_model.arguments import AnyPath, real_argument, real_number
from hermite_model.config.settings import ConfigSource
from hermite_model.datapath import Datapath, RomFile, datapath_of
from hermite_model.files.checks import escaped
from hermite_model.files.folders import check_folder, write_folder
from hermite_model.files.outputs import check_outputs, transaction
from hermite_model.options import REQUIRED, Options, as_flags, group, option, output_option
from hermite_model.own_model import OUR_CORES
from hermite_model.results import Progress, no_progress

from . import confirmation
from .design import FORMAT_KEYS
from .exploration import Exploration
from .lanes import LaneSearch
from .pricing import Pricing
from .search.explorer import Explorer, Targets
from .store import Store
from .study import FRAME_KEYS, Study
from .workers import workers

_BEST_FILE, _REPORT_FILE, _STORE_FILE = "best.toml", "report.html", "points.jsonl"
_DATAPATH_FILE = "best-datapath.toml"
_MAX_SQNR_DB = 300
DEFAULT_AGREEMENT = 0.95
"""For a core that detects. With no such goal, σ and κ would get too few bits to be of any use."""


@dataclass(frozen=True, kw_only=True)
class ExploreOptions(Options):
    """The options of ``hermite explore``."""

    output: AnyPath | None = output_option("Where to write.", "DIR")
    sqnr: float = option(REQUIRED, "The SQNR to keep.", metavar="DB", word=float)
    agreement: float | None = option(
        None,
        "The share of frames to keep the golden support in. Default: 0.95; 0 for none.",
        metavar="SHARE",
        word=float,
    )
    rate: float | None = option(None, "Samples a second, as in 10e6.", metavar="HZ", word=float)
    clock: float | None = option(None, "The clock, which --rate needs.", metavar="HZ", word=float)
    confirm: bool = option(False, "Verify and synthesize the winner, and write its RTL.")
    study: Study = group(Study)

    def __post_init__(self) -> None:
        super().__post_init__()
        real_argument("sqnr", self.sqnr, 0, _MAX_SQNR_DB, " dB")
        if self.agreement is not None and not 0 <= real_number(self.agreement) <= 1:
            raise InputError(f"`agreement` is a share from 0 to 1, not {self.agreement}")
        if self.confirm:
            self.study.arithmetic.refuse(f"`confirm` builds RTL, and {OUR_CORES}")


def explore(
    input: Any = None,
    config: ConfigSource = None,
    *,
    sqnr: float,
    page: Callable[[Exploration], str] | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Exploration:
    """Find the cheapest formats that keep ``sqnr`` dB on the frames of ``input``.

    ``input`` is an array or a path, or a list of them. The keywords are the flags of ``hermite
    explore``. Nothing is written without an ``output`` folder; there, ``page`` makes the text of
    ``report.html``.
    """
    chosen = ExploreOptions.of(input=input, config=config, sqnr=sqnr, **options)
    return run_exploration(chosen, page, progress)


@transaction()
def run_exploration(
    options: ExploreOptions,
    page: Callable[[Exploration], str] | None = None,
    progress: Progress | None = None,
) -> Exploration:
    """Do what :func:`explore` does."""
    study, core, agreement = options.study, options.study.core, options.agreement
    pricing = Pricing.of(
        core,
        study.family,
        study.part,
        datapath_of(study.arithmetic.datapath),
        rate=options.rate,
        clock=options.clock,
        hop=study.reading.hop,
    )
    folder = None if options.output is None else Path(options.output)
    if folder:
        check_folder(folder, [_BEST_FILE, _REPORT_FILE, *([_DATAPATH_FILE] if study.node else [])])
        check_outputs(folder / _STORE_FILE)

    choices = study.choices(pricing)
    for key in FRAME_KEYS:
        if len(choices.get(key, ())) > 1:
            raise InputError(f"{key}: a search takes one value of it; a sweep takes a list")
    given = choices
    ranges, choices = study.prepare(given, (*FORMAT_KEYS, "rounding"), pricing, hold_out=True)
    workload = ranges.workload
    study.warn_of_unused_keys(given, [workload.base])
    if agreement is None and core.hardware(workload.base).has_threshold:
        agreement = DEFAULT_AGREEMENT
    targets = Targets(real_number(options.sqnr), real_number(agreement or 0) or None)
    pricing.check_rate(workload.base.length)
    lanes = LaneSearch(pricing, workload.base, choices)

    with workers(workload, study.jobs, study.scheduler) as run:
        store = Store(folder and folder / _STORE_FILE, workload, run)
        explorer = Explorer(ranges, choices, targets, lanes.rank, store, progress or no_progress)
        result = Exploration(explorer, lanes, study.seed, folder)
    if options.confirm and result.reached:
        result.confirmation = confirmation.confirm(
            result.hardware, workload.inputs, pricing, study.seed, result.rtl_folder
        )
    if folder:
        _write(result, folder, page, datapath=bool(study.node))
    return result


def _write(
    result: Exploration, folder: Path, page: Callable[[Exploration], str] | None, *, datapath: bool
) -> None:
    # A file's name is part of some headlines, and must not end the comment.
    comment = escaped(f"# {as_flags(result.headline)}")
    result.config_file = folder / _BEST_FILE
    files = {_BEST_FILE: f"{comment}\n{_without_unused_formats(result.hardware).to_toml()}"}
    if datapath:
        result.datapath_file = folder / _DATAPATH_FILE
        files[_DATAPATH_FILE] = (
            f"{comment}\n{_moved(result.best.design.datapath, folder).to_toml()}"
        )
    if page:
        result.report = folder / _REPORT_FILE
        files[_REPORT_FILE] = page(result)
    write_folder(folder, files)


def _without_unused_formats(hardware: Hardware) -> Config:
    """The configuration without the formats that the search chose for steps that the core lacks."""
    unused = set(FORMAT_KEYS) - set(hardware.config.keys_in_use(hardware.steps))
    return hardware.config.replace(**dict.fromkeys(unused))


def _moved(datapath: Datapath, folder: Path) -> Datapath:
    """The datapath for a file in ``folder``, from where its ROM is to be found."""
    if not isinstance(rom := datapath.table, RomFile):
        return datapath
    name = os.path.relpath(rom.path.resolve(), folder.resolve())
    return datapath.replace(table=replace(rom, name=name, folder=folder))
