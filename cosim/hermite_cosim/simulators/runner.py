"""cocotb's own runner, with the simulators that ``hermite setup`` installed."""

import os
from contextlib import suppress
from typing import Any

from . import SIMULATORS


def get_runner(simulator: str) -> Any:
    """As cocotb's ``get_runner``, but it finds a simulator where ``hermite verify`` does.

    cocotb looks only on PATH, so for one of ours this changes the process's environment.
    """
    from cocotb_tools import runner

    if simulator in SIMULATORS and (prefix := SIMULATORS[simulator].tool.find().prefix):
        # The simulator must come before an older one, and its Python after the user's.
        first = prefix / "first-on-path"
        first.mkdir(exist_ok=True)
        for tool in (
            t for name in ("verilator*", "iverilog", "vvp") for t in prefix.glob(f"bin/{name}")
        ):
            with suppress(FileExistsError):
                (first / tool.name).symlink_to(tool)
        folders = [str(first), *os.environ.get("PATH", os.defpath).split(os.pathsep)]
        os.environ["PATH"] = os.pathsep.join(dict.fromkeys([*folders, str(prefix / "bin")]))
        os.environ.pop("VERILATOR_ROOT", None)
    if simulator == "verilator" and "PYTHON3=" not in (flags := os.environ.get("MAKEFLAGS", "")):
        # The runner exports this Python's module path, which would break another version.
        os.environ["MAKEFLAGS"] = f"{flags} PYTHON3=python3\\ -E".strip()
    return runner.get_runner(simulator)
