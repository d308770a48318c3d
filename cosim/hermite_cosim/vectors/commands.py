"""The shell commands that build and run a vector set's testbench."""

import os
import re
import shlex
from dataclasses import dataclass
from pathlib import Path

from hermite_model import ToolError
from hermite_model.files.outputs import MARK

from ..design.sources import Sources
from ..simulators import SIMULATORS
from ..simulators.base import PowerUp, in_old_language, source_arguments
from ..simulators.verilator import power_up_arguments
from .testbench import MODULE, TESTBENCH


@dataclass(frozen=True, kw_only=True)
class RunCommands:
    """Writes the commands, given where a vector set and its design lie."""

    folder: Path
    """The folder of the vector set."""
    home: Path
    """The folder in which the design runs, so that it finds its tables."""
    sources: Sources | Path
    """The design's sources, or the one file that it is taken to be in."""
    testbench_last: bool = False
    """Whether the testbench must follow the sources, since it names a type that they declare."""

    @property
    def files(self) -> dict[str, str]:
        """What the commands need in the set: a file that includes each source in Verilog-2005."""
        if not isinstance(self.sources, Sources):
            return {}
        return {
            self._including(file): f"// {MARK}\n{in_old_language(self._relative(file))}"
            for file in self.sources.old_files
        }

    def commands(self, start: Path, *, local: bool = False) -> dict[str, list[str]]:
        """For each simulator, the commands that build and run the set from the folder ``start``.

        ``local`` commands are for this machine, and find the tools of ``hermite setup``.
        """
        enter = []
        if start.resolve() != self.home.resolve():
            enter.append(f"cd {shlex.quote(self._relative(self.home, origin=start))}")
        return {
            "verilator": enter + self._verilator(_path_setting("verilator") if local else ""),
            "icarus": enter + self._icarus(_path_setting("icarus") if local else ""),
        }

    def _verilator(self, path_setting: str) -> list[str]:
        commands = []
        objects = shlex.quote(self._relative(self.folder / "obj_dir"))
        if not re.fullmatch(r"[\w./+-]+", str(self.folder.resolve())):
            # make cannot work under a path with a space.
            commands.append("objects=$(mktemp -d)")
            objects = '"$objects"'
        return [
            *commands,
            f"{path_setting}verilator --binary -j 0 -MAKEFLAGS -s --no-MMD -Wno-fatal "
            f"--top-module {MODULE} -Mdir {objects} {self._design('verilator')}",
            f"{objects}/V{MODULE} {' '.join(power_up_arguments(PowerUp()))}{self._plusarg}",
        ]

    def _icarus(self, path_setting: str) -> list[str]:
        model = shlex.quote(self._relative(self.folder / f"{MODULE}.vvp"))
        return [
            f"{path_setting}iverilog -g2012 -DHERMITE_FINAL -s {MODULE} -o {model} "
            + self._design("icarus"),
            f"{path_setting}vvp -N {model}{self._plusarg}",
        ]

    @property
    def _plusarg(self) -> str:
        """The argument that tells the testbench where the set is, unless it runs there."""
        folder = self._relative(self.folder)
        return "" if folder == "." else f" +vectors={shlex.quote(folder)}"

    def _design(self, simulator: str) -> str:
        """The arguments that give a simulator the testbench and the design."""

        def including(file: Path) -> str:
            return self._relative(self.folder / self._including(file))

        testbench = self._relative(self.folder / TESTBENCH)
        if isinstance(self.sources, Path):
            return shlex.join([testbench, self._relative(self.sources)])
        arguments = source_arguments(
            self.sources, simulator, spell=self._relative, including=including
        )
        if self.testbench_last:
            arguments.append(testbench)
        else:
            first_file = len(arguments) - len(self.sources.files)
            arguments.insert(first_file, testbench)
        return shlex.join(argument for argument in arguments if argument != "-I.")

    def _including(self, file: Path) -> str:
        """The name of the set's file that includes a source as Verilog-2005."""
        assert isinstance(self.sources, Sources)
        return f"hermite_source_{self.sources.files.index(file)}.v"

    def _relative(self, path: Path, origin: Path | None = None) -> str:
        """Spell a path from ``origin``, which by default is where the design runs."""
        # With `./` first, no name reads as an option.
        name = os.path.relpath(path.resolve(), (origin or self.home).resolve())
        return f"./{name}" if name.startswith(("-", "+")) else name


def _path_setting(simulator: str) -> str:
    """The ``PATH=...`` that goes before a simulator's commands, or "" if it needs none."""
    try:
        prefix = SIMULATORS[simulator].tool.find().prefix
    except ToolError:
        return ""
    return f'PATH={shlex.quote(str(prefix / "bin"))}:"$PATH" ' if prefix else ""
