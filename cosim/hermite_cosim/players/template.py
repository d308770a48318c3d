"""This package's templates."""

from collections.abc import Iterable

from hermite_hdl.toolchain.templates import renderer

render = renderer("hermite_cosim")


def indented(lines: Iterable[str], depth: int) -> str:
    """Join lines of Verilog, each indented by ``depth`` levels."""
    return "\n".join("  " * depth + line if line else "" for line in lines)
