"""Finding, installing and running outside programs."""

import asyncio
import os
import re
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from filelock import FileLock

from hermite_model import ToolError

from .folders import plain_cache_folder
from .processes import running

IGNORE_PATH_VARIABLE = "HERMITE_IGNORE_PATH"

_SHOWN_LINES = 25
_SHOWN_COLUMNS = 300
# A linker names the cause on the lines before its error.
_LINES_BEFORE_LINKER_ERROR = 4
# GHDL gives an error's file, line and column, and no word for it.
_ERROR = re.compile(r"(?i)\b(error|fatal)\b|\.vhdl?:\d+:\d+:(?! ?(warning|note))")
# Left by an outer make or cocotb run, or set for another tool, these variables would affect ours.
_FOREIGN = re.compile(
    "MAKEFLAGS|MFLAGS|MAKELEVEL|(COCOTB|GPI|PYGPI)_.*|COVERAGE(_RCFILE)?|GUI|RANDOM_SEED"
)


@dataclass(frozen=True)
class Program:
    """A tool as found on this machine."""

    path: Path
    version: str
    prefix: Path | None
    """Where ``hermite setup`` put it, if it did."""

    def environment(self) -> dict[str, str]:
        """The variables with which to run it."""
        variables = {key: value for key, value in os.environ.items() if not _FOREIGN.fullmatch(key)}
        if self.prefix:
            variables["PATH"] = f"{self.prefix}/bin{os.pathsep}{variables.get('PATH', os.defpath)}"
            variables.pop("VERILATOR_ROOT", None)
        return variables


@dataclass(frozen=True)
class Tool:
    """An outside program that we need, and how to get it."""

    title: str
    command: str
    version_flag: str
    oldest: str
    """The oldest version that will do."""
    packages: tuple[str, ...]
    """What ``hermite setup`` installs from conda-forge."""
    remedy: str = "run `hermite setup`, which installs one in your cache folder"

    def find(self) -> Program:
        """Find the tool: on PATH if that one is new enough, else where :meth:`install` put it."""
        own_only = bool(self.packages) and ignores_path()
        problem = f"{self.title} is not installed" if own_only else f"{self.title} is not on PATH"
        candidates: list[tuple[Path, Path | None]] = []
        path = None if own_only else shutil.which(self.command)
        if path:
            candidates.append((Path(path).absolute(), None))
        if self._marker.exists():
            candidates.append((self._prefix / "bin" / self.command, self._prefix))
        for program, prefix in candidates:
            version = self._version(Program(program, version="", prefix=prefix))
            if version is None:
                problem = f"{program} does not run"
            elif _numbers(version) < _numbers(self.oldest):
                problem = f"{program} is version {version}"
            else:
                return Program(program, version, prefix)
        raise ToolError(f"{problem}; {self.title} {self.oldest} or later is needed: {self.remedy}")

    def install(self) -> Program:
        """Find the tool, after installing it if there is none to find."""
        self._prefix.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(self._prefix.with_suffix(".lock")):
            try:
                return self.find()
            except ToolError:
                if not self.packages:
                    raise
            self._marker.unlink(missing_ok=True)
            shutil.rmtree(self._prefix, ignore_errors=True)
            try:
                asyncio.run(_install(self.packages, self._prefix))
            except Exception as error:  # rattler's errors have no common base
                raise ToolError(f"cannot install {self.title} from conda-forge: {error}") from error
            self._marker.touch()
            return self.find()

    @property
    def _prefix(self) -> Path:
        return plain_cache_folder() / "tools" / self.command

    @property
    def _marker(self) -> Path:
        """The file that an install writes last, so that an interrupted one does not count."""
        return self._prefix / ".installed"

    def _version(self, program: Program) -> str | None:
        try:
            banner = _banner(self, program, changed=program.path.stat().st_mtime_ns)
        except (ToolError, OSError):
            return None
        match = re.search(r"\d+\.\d+", banner)
        return match[0] if match else None


@cache
def _banner(tool: Tool, program: Program, *, changed: int) -> str:
    """What a program says of its version. It is asked again only if its file has ``changed``."""
    return run([program.path, tool.version_flag], tool.title, env=program.environment())


def ignores_path() -> bool:
    """Whether the user wants the tools that we install, whatever else the machine has."""
    return os.environ.get(IGNORE_PATH_VARIABLE, "") not in ("", "0")


def run(
    command: Sequence[str | Path],
    title: str,
    *,
    cwd: Path | None = None,
    env: Mapping[str, str] | None = None,
    stdin: str = "",
    errors_apart: bool = False,
) -> str:
    """Run a command, and return what it prints. With ``errors_apart`` that leaves out stderr.

    If it fails, this raises a :class:`ToolError` that has ``title`` and the command's own lines.
    """
    try:
        with running(
            command,
            cwd=cwd,
            env=env,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE if errors_apart else subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        ) as tool:
            output, complaints = tool.communicate(stdin)
    except OSError as error:
        raise ToolError(f"{title} cannot start: {command[0]}: {error.strerror}") from error
    if tool.returncode:
        raise ToolError(f"{title} failed:\n{excerpt(complaints or output)}")
    return str(output)


def excerpt(log: str) -> str:
    """Cut a log down to some lines: those from its first error on, or else its last ones."""
    lines = log.strip().splitlines()
    errors = (number for number, line in enumerate(lines) if _ERROR.search(line))
    first_error = next(errors, None)
    if first_error is None:
        start = len(lines) - _SHOWN_LINES
    elif "ld returned" in log:
        start = first_error - _LINES_BEFORE_LINKER_ERROR
    else:
        start = first_error
    start = max(start, 0)
    return "\n".join(line[:_SHOWN_COLUMNS] for line in lines[start : start + _SHOWN_LINES])


async def _install(packages: Sequence[str], prefix: Path) -> None:
    from rattler import VirtualPackage, install, solve

    records = await solve(["conda-forge"], packages, virtual_packages=VirtualPackage.detect())
    await install(records, prefix, show_progress=False)


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(map(int, version.split(".")))


YOSYS = Tool(
    title="Yosys", command="yosys", version_flag="-V", oldest="0.60", packages=("yosys>=0.60",)
)
