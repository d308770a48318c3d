"""GHDL, for VHDL-2008 and VHDL-93."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from cocotb_tools import config as cocotb_config

from hermite_hdl.toolchain.folders import scratch_folder
from hermite_hdl.toolchain.tools import Program, Tool, run
from hermite_model import InputError, ToolError
from hermite_model.errors import suggestion

from ..design.declarations import Declarations
from ..design.sources import WORK, Sources
from ..design.vhdl_ports import RunTimeInformation
from .base import WAVES_FILE, Instrumentation, Simulator
from .workspace import mirror, plain_path

# No assertion stops the run, since one at power-up may be harmless. The log's reader decides.
_ASSERTIONS = ("--ieee-asserts=disable", "--assert-level=none")


class _Libraries:
    """The sources, each in its library, and analysed in the order that they need."""

    def __init__(self, program: Program, sources: Sources, scratch: Path) -> None:
        self._ghdl, self._sources, self.folder = program.path, sources, mirror(sources, scratch)
        self._options = [f"--std={'93c' if sources.old_files else '08'}", "-fsynopsys", "-frelaxed"]
        self._options += ["-fexplicit", f"--workdir={scratch}", f"-P{scratch}"]
        self.of_files = {
            str(plain_path((sources.folder / file).absolute(), Path(), scratch)): (
                sources.libraries.get(file, WORK)
            )
            for file in sources.files
        }
        entities: dict[str, str] = {}
        for library in sorted(set(self.of_files.values()), key=WORK.__eq__):
            self._run("-i", library, *(f for f, home in self.of_files.items() if home == library))
            listing = self._run("--dir", library)
            entities |= dict.fromkeys(re.findall(r"(?m)^entity (\w+)", listing), library)
        if (top := sources.top.lower()) not in entities:
            advice = suggestion(top, entities) if entities else "they declare none"
            raise InputError(f"the sources have no entity {sources.top}; {advice}")
        self.of_top = entities[top]
        # A component with no entity would be a warning, and its outputs unknown.
        self._run("-m", self.of_top, "-Werror=binding", top)

    @property
    def command(self) -> list[str]:
        """That which runs the design."""
        generics = (f"-g{name}={value}" for name, value in self._sources.parameters.items())
        start = [str(self._ghdl), "-r", *self._options, f"--work={self.of_top}"]
        return [*start, self._sources.top, *generics, *_ASSERTIONS]

    def _run(self, action: str, library: str, *arguments: str) -> str:
        command = [str(self._ghdl), action, *self._options, f"--work={library}", *arguments]
        return run(command, "GHDL", cwd=self.folder)


def _elaborate(sources: Sources, interfaces: Mapping[str, str]) -> tuple[Sources, Declarations]:
    """The tree of signals gives each port's mode, and the run-time information its type."""
    for name in interfaces:
        raise InputError(f"[interfaces] {name}: a VHDL record needs no entry there")
    with scratch_folder() as scratch:
        sources, libraries = _in_either_language(GHDL.tool.find(), sources, scratch)
        command = [*libraries.command, "--disp-tree=port", "--dump-rti", "--stop-time=0ns"]
        text = _described(command, libraries.folder)
    inputs = set(re.findall(r"(?m)^[+`]-(\w+) \[port in\]", text))
    information = RunTimeInformation(text, libraries.of_files)
    declarations = information.declarations(sources.top, inputs, sources.parameters)
    declarations.library = libraries.of_top
    return sources, declarations


def _described(command: list[str], folder: Path) -> str:
    """GHDL cannot set a generic of every type. Such a one is left to the wrapper."""
    try:
        return run(command, "GHDL", cwd=folder)
    except ToolError as error:
        if unset := re.search(r"unhandled type for generic override of '(\w+)'", str(error)):
            others = [word for word in command if not word.lower().startswith(f"-g{unset[1]}=")]
            return _described(others, folder)
        if character := re.search(r"('.') not in enumeration", str(error)):
            raise InputError(f"a generic's character needs its quotes: {character[1]}") from None
        raise


def _in_either_language(
    program: Program, sources: Sources, scratch: Path
) -> tuple[Sources, _Libraries]:
    errors = []
    for each in (sources, replace(sources, old_files=frozenset(sources.files))):
        try:
            return each, _Libraries(program, each, scratch)
        except ToolError as error:
            errors.append(str(error))
    new, old = (error.splitlines()[1:2] for error in errors)
    advice = "\nPut a library's files in it with `library`." * (
        "resource library" in "".join(errors)
    )
    as_old = f"\nAs VHDL-93 it fails too: {''.join(old)}" * (old != new)
    raise ToolError(errors[0] + as_old + advice)


def _build(program: Program, sources: Sources, scratch: Path, probes: Instrumentation) -> list[str]:
    command = _Libraries(program, sources, scratch).command
    cocotb = f"--vpi={cocotb_config.lib_entry('vpi', 'ghdl')}"
    return [*command, cocotb, *[f"--fst={WAVES_FILE}"] * probes.waves]


GHDL = Simulator(
    Tool(
        "GHDL",
        "ghdl",
        "--version",
        "2.0",
        (),
        "install your system's package, as in `apt install ghdl`",
    ),
    vhdl=True,
    elaborate=_elaborate,
    build=_build,
    hosts_player=False,
)
