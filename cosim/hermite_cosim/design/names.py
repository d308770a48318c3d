"""What designers' names for ports commonly mean."""

import re

_CLOCK = re.compile(r"[aips]?(sys)?(clk|clock)(in|i|\d*)")
_RESET = re.compile(r"(n|[aips]|sys)?(rst|reset)[nbi]*|[as]clr")
_LOW = re.compile(r"n(rst|reset)|.*(rst|reset)[nb]i?|n|ni|b|l")


def words(path: str) -> list[str]:
    """A name's words in lower case, as parted by underscores, dots, brackets or capitals."""
    return re.findall(r"[a-z0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", path).lower())


def is_clock(path: str) -> bool:
    """Whether the name is a clock's, and not that of a clock enable."""
    parts = words(path.rpartition(".")[2])
    return any(map(_CLOCK.fullmatch, parts)) and not {"en", "ena", "enable"} & set(parts)


def is_reset(path: str) -> bool:
    """Whether the name is a reset's."""
    return any(map(_RESET.fullmatch, words(path.rpartition(".")[2])))


def is_active_low(path: str) -> bool:
    """Whether a reset's name says that it is active low."""
    return any(map(_LOW.fullmatch, words(path.rpartition(".")[2])))


def is_byte_enable(path: str) -> bool:
    """Whether the name is that of AXI4-Stream's TKEEP or TSTRB, which default to all ones."""
    owner, _, name = path.lower().rpartition(".")
    if name.endswith("]"):
        return bool(re.search(r"t(keep|strb)\[\d+\]$", name))
    return bool(re.search("tkeep|tstrb", name) or (owner and name in ("keep", "strb")))
