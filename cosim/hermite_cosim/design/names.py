"""What designers' names for ports commonly mean."""

import re
from collections.abc import Sequence
from typing import NamedTuple

_DOMAIN = "[aimoprsw]|[aips]?sys|wr|rd|in|out|[rt]x|core"
_CLOCK = re.compile(rf"({_DOMAIN})?(?:clk|clock)(in|out|i|\d*x?)")
_RESET = re.compile(rf"(?:n|({_DOMAIN}))?(?:rst|reset)[nbi]*(\d*)|[as]clr")
_DECORATION = re.compile(r"[ain]|ni")
_ACTIVE_LOW = re.compile(r"n(rst|reset)|.*(rst|reset)[nb]i?|n|ni|b|l")
_SIDEBAND = re.compile(r"(t?)(keep|strb|dest|id|user|wakeup)")
_VALID_OR_DATA = re.compile(r"t?(valid|vld|data)")
_AVALON = {"sink", "source", "asi", "aso", "avst", "sop", "eop", "startofpacket", "endofpacket"}
_HLS_CONTROL = re.compile(r"ap_(ready|done|idle|continue|start)|start_(full_n|out|write)")
_HLS_PIN = re.compile(r"ap_(?!return).*|.*_ap_(vld|ack)")

# For each signal, the words that suggest it, the surest first. `t`, `i` or `o` may lead a word.
SIGNAL_WORDS = {
    "sample": ("samples?|smp", "data|dat|dina?|d|x|y|adc|value", "dout"),
    "coefficient": ("coef+(icient)?s?|c", "data|dat|dout[ab]?|d|q|y|results?|res", "din"),
    "signal": ("signal|rebuilt", "data|dat|dout|y", "din"),
    "amplitude": ("amplitudes?|amp", "data"),
    "valid": (
        "valid|vld|val|d?v",
        "strobe|stb|nd|we[an]?|wr|write|wrreq|push|load",
        "empty",
        "en|enable",
    ),
    "ready": ("rfd", "ready|rdy|r", "ack|accept", "stall|full|wait(request)?", "read|rd|rdreq|pop"),
    "first": ("first|sof|sop|startofpacket",),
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
    "time": ("time(stamp)?|stamp|ts",),
    "lost": ("lost|drop(ped|s)?|missed",),
    "baseline": ("baseline|base|pedestal|ped|offset",),
    "start": ("start|go|trigger|trig|run",),
    "done": ("done|finished|finish|complete", "busy"),
    "address": ("[wr]?addr(ess|[ab])?|[wr]?adr|[wr]a",),
}

_SIDES = {
    "input": "s|s\\d+|in|i|input|slave|snk|sink|asi|rx|wr|w|write|waddr|wa|addra|load",
    "output": "m|m\\d+|out|o|output|master|src|source|aso|tx|rd|r|read|raddr|ra|addrb",
    "pairs": "pairs?",
}
"""For each stream, the words in a port's name that suggest that it belongs to that stream."""


def words(path: str) -> list[str]:
    """A name's words in lower case, as parted by underscores, dots, brackets or capitals."""
    return re.findall(r"[a-z0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", path).lower())


def own_words(path: str) -> list[str]:
    """The words of a path's last member, without those of the interface or record around it."""
    return words(path.rpartition(".")[2])


def telling_words(path: str) -> list[str]:
    """The words of a name that may say which signal it is.

    HLS puts a V or an r inside names, as in ``in_V_read``, and those say nothing.
    """
    own = own_words(path)
    is_hls = len(own) > 2 and own[-1] not in ("i", "o")
    return [
        word
        for place, word in enumerate(own)
        if not (is_hls and word in ("v", "r") and 0 < place < len(own) - 1)
    ]


def side_score(name: Sequence[str], stream: str) -> int:
    """The count of a name's words that suggest a stream, less those that suggest another."""
    counts = {
        side: sum(bool(re.fullmatch(pattern, word)) for word in name)
        for side, pattern in _SIDES.items()
    }
    return 2 * counts[stream] - sum(counts.values())


def domain_words(path: str) -> list[str]:
    """The words that tell a clock or a reset from others: ``w`` of ``wclk`` and of ``wrst_n``."""
    found: list[str | None] = []
    for word in words(path):
        match = _CLOCK.fullmatch(word) or _RESET.fullmatch(word)
        found += match.groups() if match else [word]
    return [word for word in found if word and not _DECORATION.fullmatch(word)]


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


def is_avalon(path: str) -> bool:
    """Whether a name is like those of Avalon-ST's ports."""
    return not _AVALON.isdisjoint(words(path))


def is_hls_control(path: str) -> bool:
    """Whether a port starts or ends a block of HLS, and so belongs to none of its streams."""
    return bool(_HLS_CONTROL.fullmatch(path.lower()))


def is_other_lane(path: str, other: str) -> bool:
    """Whether two names differ only in a number, as ``data0`` and ``data1`` do."""
    return path != other and re.sub(r"\d+", "0", path) == re.sub(r"\d+", "0", other)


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
