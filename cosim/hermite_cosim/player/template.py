"""The text files that ship with this package, with ``@{name}`` where a value goes.

Verilog has too many dollar signs and double braces for the usual template languages.
"""

import re
from collections.abc import Iterable
from importlib.resources import files


def render(template: str, /, **values: object) -> str:
    """Values go in as they are, and are not searched for further names."""
    text = files("hermite_cosim").joinpath("templates", template).read_text(encoding="utf-8")
    return re.sub(r"@\{(\w+)\}", lambda match: str(values[match[1]]), text)


def indented(lines: Iterable[str], depth: int) -> str:
    return "\n".join("  " * depth + line if line else "" for line in lines)
