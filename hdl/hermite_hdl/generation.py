"""Writing a core into a folder, or checking the one that is there."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from hermite_model.arguments import AnyPath
from hermite_model.config.settings import ConfigSource
from hermite_model.files.outputs import transaction
from hermite_model.options import group, option, output_option
from hermite_model.own_model import OUR_CORES, ModelOptions
from hermite_model.results import json_object

from .cores.hardware import CoreJob, Hardware
from .export.folder import export, stale_files


@dataclass(frozen=True)
class Generated:
    """The files that :func:`generate` wrote, or with ``check`` those that are out of date."""

    hardware: Hardware
    files: list[Path]
    """The files that were written, the Verilog first."""
    stale: dict[Path, str] | None = None
    """After a check, each file that is ``missing``, ``differs`` or is ``left over``."""

    @property
    def passed(self) -> bool:
        """Whether all is well, which it is unless a check found a file out of date."""
        return not self.stale

    @property
    def timing(self) -> dict[str, int]:
        """The core's ``cycles_per_frame`` and ``latency``."""
        component = self.hardware.component()
        return {"cycles_per_frame": component.cycles_per_frame, "latency": component.latency}

    def to_dict(self) -> dict[str, Any]:
        """The object that ``hermite generate --json`` prints."""
        about = {"module": self.hardware.module, "config": self.hardware.whole_config.to_dict()}
        if self.stale is None:
            return json_object(files=list(map(str, self.files)), **about, **self.timing)
        return json_object(passed=self.passed, stale=list(map(str, self.stale)), **about)


@dataclass(frozen=True, kw_only=True)
class GenerateOptions(CoreJob):
    """The options of ``hermite generate``."""

    output: AnyPath = output_option("Where to write.", "DIR")
    check: bool = option(False, "Write nothing; exit 1 unless DIR is up to date.")
    c_model: bool = option(False, "Add a bit-exact C model, with a DPI package.")
    # These are taken only to say why a generated core cannot follow them.
    arithmetic: ModelOptions = group(ModelOptions, hidden=("datapath", "model"))


def generate(
    config: ConfigSource,
    output: str | PathLike[str],
    *,
    check: bool = False,
    c_model: bool = False,
    **options: Any,
) -> Generated:
    """Write a core as Verilog into the folder ``output``, with its tables and its datasheet.

    With ``check`` it writes nothing, and finds the files there that are out of date.
    ``c_model`` adds the fixed model as C, with a SystemVerilog package that imports it. ``options``
    are ``core``, ``name``, ``inline_tables``, ``tlast``, ``pack``, ``sparse``, and configuration
    keys.
    """
    return run_generation(
        GenerateOptions.of(config=config, output=output, check=check, c_model=c_model, **options)
    )


@transaction()
def run_generation(options: GenerateOptions) -> Generated:
    """Write or check a core's files, given the options of :func:`generate` as one object."""
    options.arithmetic.refuse(OUR_CORES)
    hardware = options.hardware()
    folder = Path(options.output)
    if options.check:
        stale = stale_files(hardware, folder, c_model=options.c_model)
        return Generated(hardware, files=[], stale=stale)
    return Generated(hardware, files=export(hardware, folder, c_model=options.c_model))
