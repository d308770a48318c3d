"""What designers' names for ports commonly mean."""

import re
from typing import NamedTuple

_CLOCK = re.compile(r"[aips]?(sys)?(clk|clock)(in|i|\d*)")
_RESET = re.compile(r"(n|[aips]|sys)?(rst|reset)[nbi]*|[as]clr")
_ACTIVE_LOW = re.compile(r"n(rst|reset)|.*(rst|reset)[nb]i?|n|ni|b|l")
_SIDEBAND = re.compile(r"(t?)(keep|strb|dest|id|user|wakeup)")
_VALID_OR_DATA = re.compile(r"t?(valid|vld|data)")
_HLS_PIN = re.compile(r"ap_(?!return).*|.*_ap_(vld|ack)")

# For each signal, the words that suggest it, the surest first. `t`, `i` or `o` may lead a word.
SIGNAL_WORDS = {
    "sample": ("samples?|smp", "data|dat|dina?|d|x|y|adc|value"),
    "coefficient": ("coef+(icient)?s?|c", "data|dat|dout[ab]?|d|q|y|results?|res"),
    "signal": ("signal|rebuilt", "data|dat|dout|y"),
    "amplitude": ("amplitudes?|amp", "data"),
    "valid": ("valid|vld|val|d?v", "strobe|stb|nd|we[an]?|wr|write|push|load", "en|enable"),
    "ready": ("rfd", "ready|rdy|r", "ack|accept", "stall|full|wait(request)?"),
    "last": ("last|eof|eop|endofpacket", "end"),
    "missing": (
        "miss(ing)?|gap|lost|absent|drop(ped)?|skip|erased?",
        "present|avail(able)?",
        "user",
    ),
    "detected": ("det(ect(ed)?)?|hit|found|support|above",),
    "threshold": ("thr(esh(old)?)?|level|lvl|t",),
    "order": ("order|ord|index|idx|p|k",),
    "overflow": ("overflow|ovf|ovfl|sat(urated)?|clip(ped)?",),
    "framing_error": ("framing|misframed", "err(or)?"),
    "status": ("status|stat",),
    "start": ("start|go|trigger|trig|run",),
    "done": ("done|finished|finish|complete", "busy"),
    "address": ("[wr]?addr(ess|[ab])?|[wr]?adr|[wr]a",),
}


def words(path: str) -> list[str]:
    """A name's words in lower case, as parted by underscores, dots, brackets or capitals."""
    return re.findall(r"[a-z0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", path).lower())


def own_words(path: str) -> list[str]:
    """The words of a path's last member, without those of the interface or record around it."""
    return words(path.rpartition(".")[2])


def suggests(signal: str, path: str, *, surely: bool = False) -> bool:
    """Whether a word of the name, of more than a letter, is one that designers use for a signal.

    With ``surely``, only the surest group of words in ``SIGNAL_WORDS`` counts.
    """
    patterns = SIGNAL_WORDS.get(signal, (signal,))
    if surely:
        patterns = patterns[:1]
    pattern = re.compile(f"[tio]?({'|'.join(patterns)})")
    return any(pattern.fullmatch(word) for word in own_words(path) if len(word) > 1)


class SidebandName(NamedTuple):
    """The name of an AXI4-Stream sideband, taken apart."""

    kind: str
    """Which sideband it is, such as ``keep``."""
    stream: tuple[str, ...]
    """The words that name its stream."""


def sideband_of(path: str) -> SidebandName | None:
    """Read a name as that of an AXI4-Stream sideband, or return None if it is not one.

    Only a member of an interface or a record can do without the ``t``.
    """
    member = own_words(path)
    for word in member:
        match = _SIDEBAND.fullmatch(word)
        if not match:
            continue
        leading_t, kind = match.groups()
        is_whole_member = "." in path and member == [word]
        if leading_t or is_whole_member:
            return SidebandName(kind, tuple(part for part in words(path) if part != word))
    return None


def stream_name(path: str) -> tuple[str, ...]:
    """The words that name the stream of a valid or a data port, as ``m_axis`` does."""
    return tuple(word for word in words(path) if not _VALID_OR_DATA.fullmatch(word))


def is_protocol_pin(path: str, width: int) -> bool:
    """Whether an output belongs to a protocol, and so carries no result."""
    if sideband := sideband_of(path):
        return sideband.kind != "user"
    is_busy = width == 1 and "busy" in own_words(path)
    return is_busy or bool(_HLS_PIN.fullmatch(path.lower()))


def is_clock(path: str) -> bool:
    """Whether the name is a clock's, and not that of a clock enable."""
    parts = own_words(path)
    is_enable = any(word in ("en", "ena", "enable") for word in parts)
    return any(map(_CLOCK.fullmatch, parts)) and not is_enable


def is_reset(path: str) -> bool:
    """Whether the name is a reset's."""
    return any(map(_RESET.fullmatch, own_words(path)))


def is_active_low(path: str) -> bool:
    """Whether a reset's name says that it is active low."""
    return any(map(_ACTIVE_LOW.fullmatch, own_words(path)))


def is_byte_enable(path: str) -> bool:
    """Whether the name is that of AXI4-Stream's TKEEP or TSTRB, which default to all ones."""
    owner, _, name = path.lower().rpartition(".")
    if name.endswith("]"):
        return bool(re.search(r"t(keep|strb)\[\d+\]$", name))
    if owner and name in ("keep", "strb"):
        return True
    return "tkeep" in name or "tstrb" in name
