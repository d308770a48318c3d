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
from ..simulators.base import in_old_language, source_arguments
from ..simulators.verilator import RANDOM_START
from .testbench import MODULE, TESTBENCH


@dataclass(frozen=True)
class RunCommands:
    """Where a vector set and its design lie."""

    folder: Path
    """Of the vector set."""
    home: Path
    """Where the design runs, so that it finds its tables."""
    sources: Sources | Path
    """The design's, or the one file that it is taken to be in."""
    testbench_last: bool = False
    """The testbench names a type that the design declares."""

    @property
    def files(self) -> dict[str, str]:
        """What the commands need in the set: a file that includes each source in Verilog-2005."""
        old = self.sources.old_files if isinstance(self.sources, Sources) else ()
        return {self._including(f): f"// {MARK}\n{in_old_language(self._near(f))}" for f in old}

    def commands(self, start: Path, *, local: bool = False) -> dict[str, list[str]]:
        """For each simulator, from the folder ``start``.

        ``local`` commands are for this machine, and find the tools of ``hermite setup``.
        """
        near, home = self._near, self.home.resolve()
        enter = [] if start.resolve() == home else [f"cd {shlex.quote(near(home, start))}"]
        vectors = "" if near(self.folder) == "." else f" +vectors={shlex.quote(near(self.folder))}"
        verilator, icarus = (_path(name) if local else "" for name in ("verilator", "icarus"))

        objects, prepare = shlex.quote(near(self.folder / "obj_dir")), []
        if not re.fullmatch(r"[\w./+-]+", str(self.folder.resolve())):
            # make cannot work under a path with a space.
            objects, prepare = '"$objects"', ["objects=$(mktemp -d)"]
        model = shlex.quote(near(self.folder / f"{MODULE}.vvp"))
        return {
            "verilator": [
                *enter,
                *prepare,
                f"{verilator}verilator --binary -j 0 -MAKEFLAGS -s --no-MMD -Wno-fatal "
                f"--top-module {MODULE} -Mdir {objects} {self._design('verilator')}",
                f"{objects}/V{MODULE} {' '.join(RANDOM_START)}{vectors}",
            ],
            "icarus": [
                *enter,
                f"{icarus}iverilog -g2012 -DHERMITE_FINAL -s {MODULE} -o {model} "
                + self._design("icarus"),
                f"{icarus}vvp -N {model}{vectors}",
            ],
        }

    def _design(self, simulator: str) -> str:
        def old(file: Path) -> str:
            return self._near(self.folder / self._including(file))

        if isinstance(self.sources, Path):
            return shlex.join(map(self._near, (self.folder / TESTBENCH, self.sources)))
        arguments = source_arguments(self.sources, simulator, self._near, old)
        place = len(arguments) - len(self.sources.files) * (not self.testbench_last)
        arguments.insert(place, self._near(self.folder / TESTBENCH))
        return shlex.join(argument for argument in arguments if argument != "-I.")

    def _including(self, file: Path) -> str:
        assert isinstance(self.sources, Sources)
        return f"hermite_source_{self.sources.files.index(file)}.v"

    def _near(self, path: Path, origin: Path | None = None) -> str:
        # With `./` first, no name reads as an option.
        name = os.path.relpath(path.resolve(), (origin or self.home).resolve())
        return f"./{name}" if name.startswith(("-", "+")) else name


def _path(simulator: str) -> str:
    """What goes before a command of that simulator, if it is not on PATH."""
    try:
        prefix = SIMULATORS[simulator].tool.find().prefix
    except ToolError:
        return ""
    return f'PATH={shlex.quote(str(prefix / "bin"))}:"$PATH" ' if prefix else ""
