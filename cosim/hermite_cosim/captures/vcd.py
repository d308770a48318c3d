"""A value change dump, sampled just before each rising edge of a clock."""

import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from vcd.reader import Token, TokenKind, VarDecl, VCDParseError, tokenize

from hermite_model import InputError
from hermite_model.fixedpoint.formats import Codes
from hermite_model.fixedpoint.integers import integers

from .buses import Bit
from .capture import Capture, CapturedColumns, CaptureKind
from .columns import ProbeColumn

_END_OF_HEADER = re.compile(r"\$enddefinitions\s+\$end")
_DECLARATION = re.compile(r"\$(\w+)\s+(.*?)(?<=\s)\$end(?!\S)", re.DOTALL)
_NO_BITS = ("real", "realtime", "shortreal", "real_parameter", "string", "event")
# VHDL's nine values, of which the tokenizer knows four.
_NINE_VALUED = re.compile(r"(?m)^(?:b[01xzXZ]*[UWLHuwlh-]\S*|[UWLHuwlh-])")
_AS_FOUR = str.maketrans("UWLHuwlh-", "xx01xx01x")
_PLAIN_KINDS = {"scope": "module", "var": "wire", "upscope": ""}
_STEP_BITS = 48


class _Changes(NamedTuple):
    """The changes of one signal, from an unknown value before the first time step."""

    steps: Codes
    """The number of each change's time step."""
    levels: Codes
    unknown: Codes
    """The mask of the bits that are X or Z."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Waves(Capture):
    """A VCD file, in which each rising edge of the clock makes a row."""

    codes: list[str]
    """The codes that name the signals in the changes. A column's position is an index into them."""

    @classmethod
    def of(cls, path: Path, text: str) -> "Waves":
        """Read the declarations."""
        end = _END_OF_HEADER.search(text)
        if not end:
            raise InputError("the VCD's declarations have no end")
        scopes: list[str] = []
        codes: dict[str, int] = {}
        columns = []
        for token in _tokens(_plain_header(text[: end.start()])):
            if token.kind is TokenKind.SCOPE:
                scopes.append(token.scope.ident)
            elif token.kind is TokenKind.UPSCOPE:
                if scopes:
                    scopes.pop()
            else:
                position = codes.setdefault(token.var.id_code, len(codes))
                columns.append(_column(token.var, scopes, position))
        changes = text[end.end() :]
        return cls(
            path=path, kind=CaptureKind.WAVES, columns=columns, text=changes, codes=list(codes)
        )

    def samples(self, wanted: Iterable[ProbeColumn], clock: Bit | None) -> CapturedColumns:
        assert clock
        if not clock.column:
            raise InputError("the clock is a constant")
        columns = list(dict.fromkeys([clock.column, *wanted]))
        changes = self._changes({self.codes[column.position]: column for column in columns})
        edges = _rising_edges(changes[self.codes[clock.column.position]], clock.place)
        if not len(edges):
            raise InputError(f"the clock {clock.column.heading} never rises")
        bits = {}
        unknown = {}
        for column in columns:
            own = changes[self.codes[column.position]]
            last_before_edge = np.searchsorted(own.steps, edges) - 1
            bits[column] = own.levels[last_before_edge]
            unknown[column] = own.unknown[last_before_edge]
        return CapturedColumns(
            numbers=np.arange(len(edges)),
            windows=np.zeros(len(edges), np.int64),
            bits=bits,
            unknown=unknown,
        )

    def _changes(self, columns: dict[str, ProbeColumn]) -> dict[str, _Changes]:
        """Read the changes of these columns, which are given and returned by their codes."""
        rows = {}
        for code, column in columns.items():
            column.check_readable()
            all_unknown = (1 << column.width) - 1
            rows[code] = [(-1, 0, all_unknown)]
        step = 0
        time = None
        for token in _tokens(self._text_of(columns)):
            if token.kind is TokenKind.CHANGE_TIME:
                if token.time_change != time:
                    step += 1
                    time = token.time_change
            elif token.kind in (TokenKind.CHANGE_SCALAR, TokenKind.CHANGE_VECTOR):
                is_scalar = token.kind is TokenKind.CHANGE_SCALAR
                code, value = token.scalar_change if is_scalar else token.vector_change
                if code in rows:
                    cell = value if isinstance(value, str) else f"{value:b}"
                    rows[code].append((step, *columns[code].parse(cell)))
        return {
            code: _Changes(*integers(rows[code], max(column.width, _STEP_BITS) + 1).T)
            for code, column in columns.items()
        }

    def _text_of(self, codes: Iterable[str]) -> str:
        """The changes in four values, without the lines of other signals: the tokenizer is slow."""
        kept = "|".join(map(re.escape, codes))
        others = rf"(?m)^(?:[bBrRsS]\S* +|[01xzXZUWLHuwlh-])(?!(?:{kept})\s)\S+ *\n"
        text = re.sub(others, "", self.text + "\n")
        return _NINE_VALUED.sub(lambda value: value[0].translate(_AS_FOUR), text)


def is_vcd(text: str) -> bool:
    """Whether a text starts as a value change dump does."""
    return bool(re.match(r"\s*\$(date|version|timescale|comment|scope|var)\b", text))


def _column(variable: VarDecl, scopes: list[str], position: int) -> ProbeColumn:
    """Make the column of a declared variable."""
    name = "/".join([*scopes, variable.reference])
    index = variable.bit_index
    bounds = (index, index) if isinstance(index, int) else index
    if not bounds or abs(bounds[0] - bounds[1]) + 1 != variable.size:
        if isinstance(index, int):
            name += f"[{index}]"  # an element of an array
        bounds = (variable.size - 1, 0) if variable.size > 1 else None
    left, right = bounds or (0, 0)
    heading = f"{name}[{left}:{right}]" if bounds else name
    return ProbeColumn(
        position=position, heading=heading, name=name, left=left, right=right, radix="BINARY"
    )


def _rising_edges(clock: _Changes, place: int) -> Codes:
    """The time steps in which one bit of a signal goes from a known 0 to a known 1."""
    is_known = ((clock.unknown >> place) & 1) == 0
    is_high = ((clock.levels >> place) & 1) == 1
    rises = (is_known & ~is_high)[:-1] & (is_known & is_high)[1:]
    return clock.steps[1:][rises]


def _plain_header(header: str) -> str:
    """Keep only the scopes and the variables that hold bits, without any simulator's own kinds."""
    lines = []
    for keyword, body in _DECLARATION.findall(header):
        kind, *rest = body.split() or [""]
        if keyword not in _PLAIN_KINDS or kind in _NO_BITS:
            continue
        if kind and not rest:
            rest = ["top"]  # a scope that has no name
        lines.append(f"${keyword} {_PLAIN_KINDS[keyword]} {' '.join(rest)} $end\n")
    return "".join(lines)


def _tokens(text: str) -> Iterator[Token]:
    try:
        yield from tokenize(io.BytesIO(text.encode("ascii", "replace")))
    except (VCDParseError, ValueError) as error:
        cause = re.sub(r"^\d+:\d+: ", "", str(error))  # its line is not the file's
        raise InputError(f"the VCD is damaged: {cause}") from None
