"""The search for the cheapest formats, from a caller's frames to the files of its result."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hermite_hdl.cores.hardware import Hardware
from hermite_hdl.fpga.synthesize import find_router
from hermite_model import Config, InputError
from hermite_model.arguments import AnyPath, real_argument, real_number
from hermite_model.config.settings import ConfigSource
from hermite_model.datapath import Datapath, RomFile, datapath_of
from hermite_model.files.checks import printable
from hermite_model.files.folders import check_folder, write_folder
from hermite_model.files.outputs import check_outputs, transaction
from hermite_model.options import REQUIRED, Options, as_flags, group, option, output_option
from hermite_model.own_model import OUR_CORES
from hermite_model.results import Progress, no_progress

from . import confirmation
from .design import FORMAT_KEYS, Choices
from .exploration import Exploration
from .findings.winner import find_winner
from .lanes import LaneSearch
from .pricing import Pricing, pulse_period
from .search.axes import not_searchable
from .search.explorer import Explorer, Targets
from .store import Store
from .study import FRAME_KEYS, Study
from .workers import workers

_BEST_FILE = "best.toml"
_DATAPATH_FILE = "best-datapath.toml"
_REPORT_FILE = "report.html"
_STORE_FILE = "points.jsonl"
_RTL_FOLDER = "rtl"

# These keys stay out of the base configuration, even when they are given only one value. The base
# is hashed into the key of every stored result, so a change here orphans users' stored results.
_VARIED = (*FORMAT_KEYS, "rounding")

_MAX_SQNR_DB = 300
DEFAULT_AGREEMENT = 0.95
"""The agreement that a core which detects must keep, unless the user gives another.

With no such goal, σ and κ would get too few bits to be of any use.
"""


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
    """Run a search whose options are already gathered, as :func:`explore` gathers them."""
    study = options.study
    pricing = Pricing.of(
        core=study.core,
        family=study.family,
        part=study.part,
        datapath=datapath_of(study.arithmetic.datapath),
        rate=options.rate,
        clock=options.clock,
        hop=study.reading.hop,
    )
    if options.confirm:
        find_router(pricing.family, pricing.part_name)
    folder = None if options.output is None else Path(options.output)
    if folder:
        _check_output_folder(folder, with_datapath=bool(study.node))

    given = study.choices(pricing)
    _refuse_lists_of_frame_keys(given)
    ranges, choices = study.prepare(given, _VARIED, pricing, hold_out=True)
    workload = ranges.workload
    study.warn_of_unused_keys(given, [workload.base])
    targets = _targets(options, workload.base)
    if periods := [pulse_period(each.pulses) for each in workload.inputs if each.pulses]:
        pricing = replace(pricing, pulse_period=min(periods))
    pricing.check_rate(workload.base.length)
    lanes = LaneSearch(pricing, workload.base, choices)

    with workers(workload, study.jobs, study.scheduler) as run_tasks:
        explorer = Explorer(
            ranges=ranges,
            choices=choices,
            targets=targets,
            cost=lanes.rank,
            store=Store(folder / _STORE_FILE if folder else None, workload, run_tasks),
            progress=progress or no_progress,
        )
        winner = find_winner(explorer, lanes)

    rtl_folder = folder / _RTL_FOLDER if folder else None
    confirmed = None
    if options.confirm and winner.reached:
        confirmed = confirmation.confirm(
            winner.hardware, workload.inputs, pricing, study.seed, rtl_folder
        )
    result = Exploration.of(winner, seed=study.seed, confirmation=confirmed, rtl_folder=rtl_folder)
    if folder:
        result = _write(result, folder, page, with_datapath=bool(study.node))
    return result


def _check_output_folder(folder: Path, *, with_datapath: bool) -> None:
    """Refuse, before the search, a folder that its files cannot be written into."""
    names = [_BEST_FILE, _REPORT_FILE]
    if with_datapath:
        names.append(_DATAPATH_FILE)
    check_folder(folder, names)
    check_outputs(folder / _STORE_FILE)


def _refuse_lists_of_frame_keys(choices: Choices) -> None:
    for key in FRAME_KEYS:
        if len(choices.get(key, ())) > 1:
            raise not_searchable(key)


def _targets(options: ExploreOptions, base: Config) -> Targets:
    """The targets that the options ask for. An agreement of 0 is no target at all."""
    sqnr_db = real_number(options.sqnr)
    if options.agreement is None:
        has_threshold = options.study.core.hardware(base).has_threshold
        return Targets(sqnr_db, DEFAULT_AGREEMENT if has_threshold else None)
    agreement = real_number(options.agreement)
    return Targets(sqnr_db, agreement if agreement > 0 else None)


def _write(
    result: Exploration,
    folder: Path,
    page: Callable[[Exploration], str] | None,
    *,
    with_datapath: bool,
) -> Exploration:
    """Write a result's files into ``folder``, and return the result with their paths."""
    result = replace(
        result,
        config_file=folder / _BEST_FILE,
        datapath_file=folder / _DATAPATH_FILE if with_datapath else None,
        report=folder / _REPORT_FILE if page else None,
    )
    # A file's name is part of some headlines, and must not end the comment.
    comment = printable(f"# {as_flags(result.headline)}")
    config = _without_unused_formats(result.hardware)
    files = {_BEST_FILE: f"{comment}\n{config.to_toml()}"}
    if with_datapath:
        datapath = _with_rom_relative_to(result.best.design.datapath, folder)
        files[_DATAPATH_FILE] = f"{comment}\n{datapath.to_toml()}"
    if page:
        files[_REPORT_FILE] = page(result)
    write_folder(folder, files)
    return result


def _without_unused_formats(hardware: Hardware) -> Config:
    """The configuration without the formats that the search chose for steps that the core lacks."""
    unused = set(FORMAT_KEYS) - set(hardware.config.keys_in_use(hardware.steps))
    return hardware.whole_config.replace(**dict.fromkeys(unused))


def _with_rom_relative_to(datapath: Datapath, folder: Path) -> Datapath:
    """Rename a datapath's ROM file, so that a datapath file in ``folder`` still finds it."""
    rom = datapath.table
    if not isinstance(rom, RomFile):
        return datapath
    name = os.path.relpath(rom.path.resolve(), folder.resolve())
    return datapath.replace(table=replace(rom, name=name, folder=folder))
