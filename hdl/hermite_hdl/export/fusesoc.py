"""The core file through which FuseSoC finds the module and its tables."""

from collections.abc import Sequence

from ..cores.hardware import Hardware
from ..toolchain.templates import render


def core_file(hardware: Hardware, tables: Sequence[str]) -> str:
    """Render the module's FuseSoC core file.

    The tables are copied to the tool's working folder, where the module looks by default.
    """
    files = [f"{hardware.module}.v: {{file_type: verilogSource}}"]
    files += [f"{table}: {{file_type: user, copyto: {table}}}" for table in tables]
    return render(
        "fusesoc.yaml",
        module=hardware.module,
        core=hardware.core,
        length=hardware.config.length,
        files="\n".join(f"      - {file}" for file in files),
    )
