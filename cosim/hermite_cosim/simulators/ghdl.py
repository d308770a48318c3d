"""GHDL, for VHDL-2008 and VHDL-93."""

import re
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from cocotb_tools import config as cocotb_config

from hermite_hdl.toolchain.folders import scratch_folder
from hermite_hdl.toolchain.processes import running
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
# By default a variable may have 128 KiB, and a function that fills a table needs more.
_LARGE_VARIABLES = "--max-stack-alloc=0"
# On some designs, synthesis goes on until it has used all the memory there is. It gets 4 GiB, and
# 300 s of processor time. A table of 200 by 200 words needs 0.6 GiB and 6 s.
_WITH_LIMITS = ("sh", "-c", 'ulimit -v 4194304; ulimit -t 300; exec "$@"', "sh")


class Libraries:
    """The sources, each in its library, and analysed in the order that they need.

    They are built in a folder that holds nothing of the user's. Only the steps that open the
    design's tables run in ``folder``, which mirrors the user's files, and GHDL writes nothing then.
    If the sources are copies, it is the folders of their ``originals`` that are mirrored.
    """

    def __init__(
        self, program: Program, sources: Sources, scratch: Path, originals: Sources | None = None
    ) -> None:
        self._ghdl = program.path
        self._sources = sources
        self.folder = mirror(originals or sources, scratch)
        standard = "93c" if sources.old_files else "08"
        self._options = [f"--std={standard}", "-fsynopsys", "-frelaxed", "-fexplicit"]
        self._built = scratch / f"ghdl-{standard}"
        self._built.mkdir()
        self._options += [f"--workdir={self._built}", f"-P{self._built}"]
        self.of_files: dict[str, str] = {}
        """The library of each file, by the path that GHDL is given."""
        for file in sources.files:
            path = plain_path((sources.folder / file).absolute(), Path(), scratch)
            self.of_files[str(path)] = sources.libraries.get(file, WORK)

        entities = self._import_files()
        top = sources.top.lower()
        if top not in entities:
            advice = suggestion(top, entities) if entities else "they declare none"
            raise InputError(f"the sources have no entity {sources.top}; {advice}")
        self.of_top = entities[top]
        """The library of the top entity."""
        # A component with no entity would be a warning, and its outputs unknown.
        self._run("-m", self.of_top, "-Werror=binding", top)
        # GHDL looks for a library where it runs before it looks anywhere else.
        for index in self._built.glob("*.cf"):
            (self.folder / index.name).symlink_to(index)
        # The LLVM and GCC back ends make an executable, whose name starts each of its messages.
        self._executable = self._built / "ghdl-design"
        if (self._built / top).exists():
            (self._built / top).rename(self._executable)

    @property
    def command(self) -> list[str]:
        """The command that runs the design."""
        generics = (f"-g{name}={value}" for name, value in self._sources.parameters.items())
        if self._executable.exists():
            start = [str(self._executable)]
        else:
            start = [*self._command("-r", self.of_top), self._sources.top]
        return [*start, *generics, *_ASSERTIONS, _LARGE_VARIABLES]

    def synthesize(self, flags: Sequence[str]) -> str:
        """Synthesize the top entity with these flags, and return what GHDL writes of it.

        If that fails, the ``ToolError`` has all that GHDL said, since notes may bury the error.
        """
        command = [*self._command("--synth", self.of_top), *flags, self._sources.top]
        with running(
            [*_WITH_LIMITS, *command],
            cwd=self.folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="latin-1",
        ) as ghdl:
            netlist, messages = ghdl.communicate()
        if ghdl.returncode:
            raise ToolError(f"GHDL failed:\n{messages}")
        return str(netlist)

    def _import_files(self) -> dict[str, str]:
        """Put each file in its library. Returns the library of each entity."""
        entities: dict[str, str] = {}
        # `work` comes last, so that its entity counts if several libraries have one of a name.
        for library in sorted(set(self.of_files.values()), key=lambda name: name == WORK):
            files = [file for file, home in self.of_files.items() if home == library]
            self._run("-i", library, *files)
            listing = self._run("--dir", library)
            entities |= dict.fromkeys(re.findall(r"(?m)^entity (\w+)", listing), library)
        return entities

    def _run(self, action: str, library: str, *arguments: str) -> str:
        return run([*self._command(action, library), *arguments], "GHDL", cwd=self._built)

    def _command(self, action: str, library: str) -> list[str]:
        return [str(self._ghdl), action, *self._options, f"--work={library}"]


def installed_source(name: str) -> Path:
    """A source file of GHDL's own libraries, such as ``ieee/math_real.vhdl``."""
    settings = run([GHDL.tool.find().path, "--disp-config"], "GHDL")
    for libraries in re.findall(r"(?m)^library directory: (.*)", settings):
        if (path := Path(libraries, "src", name)).is_file():
            return path
    raise ToolError(f"GHDL is installed without its file {name}")


def _elaborate(sources: Sources, interfaces: Mapping[str, str]) -> tuple[Sources, Declarations]:
    """Read the top's ports: their modes from the tree of signals, and their types from the RTI."""
    if interfaces:
        name = next(iter(interfaces))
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
    """Run the command that describes the design, and return what it prints.

    GHDL cannot set a generic of every type. One that it refuses is left to the wrapper.
    """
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
) -> tuple[Sources, Libraries]:
    """Analyse the sources as VHDL-2008, or else as VHDL-93."""
    errors = []
    for each in (sources, replace(sources, old_files=frozenset(sources.files))):
        try:
            return each, Libraries(program, each, scratch)
        except ToolError as error:
            errors.append(str(error))
    as_2008, as_93 = errors
    message = as_2008
    if _first_complaint(as_93) != _first_complaint(as_2008):
        message += f"\nAs VHDL-93 it fails too: {_first_complaint(as_93) or ''}"
    if any("resource library" in error for error in errors):
        message += "\nPut a library's files in it with `library`."
    raise ToolError(message)


def _first_complaint(error: str) -> str | None:
    """GHDL's own first line in an error's message, which follows the line that we put first."""
    lines = error.splitlines()
    return lines[1] if len(lines) > 1 else None


def _build(
    program: Program, sources: Sources, scratch: Path, instrumentation: Instrumentation
) -> list[str]:
    command = Libraries(program, sources, scratch).command
    command.append(f"--vpi={cocotb_config.lib_entry('vpi', 'ghdl')}")
    if instrumentation.waves:
        command.append(f"--fst={WAVES_FILE}")
    return command


GHDL = Simulator(
    Tool(
        title="GHDL",
        command="ghdl",
        version_flag="--version",
        oldest="2.0",
        packages=(),
        remedy="install your system's package, as in `apt install ghdl`",
    ),
    vhdl=True,
    elaborate=_elaborate,
    build=_build,
    hosts_player=False,
)
