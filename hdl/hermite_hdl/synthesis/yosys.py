"""From Verilog to a netlist of one family's cells."""

from collections.abc import Mapping
from pathlib import Path

from hermite_model.files.atomic import write_files

from ..cores.hardware import Hardware
from ..cost.families import Family
from ..export.verilog import verilog_files
from ..toolchain.folders import cached, digest, scratch_folder
from ..toolchain.tools import Program, run

# Conflicting drivers are the one sign that Yosys has lost a multiplier: see `registered_product`.
_ICE40 = """\
synth_ice40 -dsp -top {top} -run :map_ram
logger -werror "multiple conflicting drivers"
check
synth_ice40 -dsp -run map_ram:check"""

# The steps from the label `check` on change no cell, and `autoname` among them is slow.
_STEPS = {
    "ecp5": "synth_ecp5 -top {top} -run :check",
    "ice40": _ICE40,
    "xilinx": "synth_xilinx -family xc7 -flatten -noiopad -noclkbuf -top {top} -run :check",
}

_SCRIPT = """\
read_verilog {top}.v
{steps}
hierarchy -check -purge_lib
blackbox =A:whitebox
write_json netlist.json
"""


def core_netlist(yosys: Program, hardware: Hardware, family: Family) -> Path:
    """The core just as ``hermite generate`` writes it."""
    return netlist(yosys, verilog_files(hardware), hardware.module, family)


def netlist(yosys: Program, files: Mapping[str, str], top: str, family: Family) -> Path:
    """A JSON file in the cache. ``files`` holds ``<top>.v``, and the tables that it reads."""
    script = _SCRIPT.format(top=top, steps=_STEPS[family.name].format(top=top))
    files = {**files, "script.ys": script}
    with scratch_folder() as folder:

        def make() -> Path:
            write_files(folder, files)
            # ABC cannot work in a temporary folder with a space in its path.
            env = yosys.environment() | {"TMPDIR": str(folder)}
            run([yosys.path, "-q", "script.ys"], "Yosys", cwd=folder, env=env)
            return folder / "netlist.json"

        contents = (text for file in files.items() for text in file)
        return cached(digest(str(yosys.path), yosys.version, *contents), make)
