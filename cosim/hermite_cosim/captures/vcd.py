"""A value change dump, sampled just before each rising edge of a clock."""

import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from vcd.reader import Token, TokenKind, VCDParseError, tokenize

from hermite_model import InputError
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


@dataclass(frozen=True, eq=False)
class Waves(Capture):
    """A column's position is its place among ``codes``, which name the signals in the changes."""

    codes: list[str]

    @classmethod
    def of(cls, path: Path, text: str) -> "Waves":
        """Read the declarations."""
        if not (end := _END_OF_HEADER.search(text)):
            raise InputError("the VCD's declarations have no end")
        scopes: list[str] = []
        codes: dict[str, int] = {}
        columns = []
        for token in _tokens(_plain_header(text[: end.start()])):
            if token.kind is TokenKind.SCOPE:
                scopes.append(token.scope.ident)
            elif token.kind is TokenKind.UPSCOPE:
                del scopes[-1:]
            else:
                name, index = "/".join([*scopes, token.var.reference]), token.var.bit_index
                bounds = (index, index) if isinstance(index, int) else index
                if not bounds or abs(bounds[0] - bounds[1]) + 1 != token.var.size:
                    name += f"[{index}]" * isinstance(index, int)  # an element of an array
                    bounds = (token.var.size - 1, 0) if token.var.size > 1 else None
                heading = f"{name}[{bounds[0]}:{bounds[1]}]" if bounds else name
                position = codes.setdefault(token.var.id_code, len(codes))
                columns.append(ProbeColumn(position, heading, name, *(bounds or (0, 0)), "BINARY"))
        return cls(path, CaptureKind.WAVES, columns, text[end.end() :], list(codes))

    def samples(self, wanted: Iterable[ProbeColumn], clock: Bit | None) -> CapturedColumns:
        assert clock
        if not clock.column:
            raise InputError("the clock is a constant")
        columns = list(dict.fromkeys([clock.column, *wanted]))
        changes = self._changes({self.codes[column.position]: column for column in columns})
        times, levels, unknown = changes[self.codes[clock.column.position]]
        high = (levels & ~unknown) >> clock.place & 1
        edges = times[1:][(high[1:] > high[:-1]) & (unknown[:-1] >> clock.place & 1 == 0)]
        if not len(edges):
            raise InputError(f"the clock {clock.column.heading} never rises")
        bits, masks = {}, {}
        for column in columns:
            times, levels, unknown = changes[self.codes[column.position]]
            latest = np.searchsorted(times, edges) - 1
            bits[column], masks[column] = levels[latest], unknown[latest]
        return CapturedColumns(np.arange(len(edges)), np.zeros(len(edges), np.int64), bits, masks)

    def _changes(self, columns: dict[str, ProbeColumn]) -> dict[str, list[np.ndarray]]:
        """For each code: the steps in which it changes, its values, and their unknown bits."""
        rows = {}
        for code, column in columns.items():
            column.check_readable()
            rows[code] = [(-1, 0, (1 << column.width) - 1)]
        # The tokenizer is slow, so it is spared the lines of other signals.
        kept = "|".join(map(re.escape, columns))
        others = rf"(?m)^(?:[bBrRsS]\S* +|[01xzXZUWLHuwlh-])(?!(?:{kept})\s)\S+ *\n"
        text = re.sub(others, "", self.text + "\n")
        text = _NINE_VALUED.sub(lambda value: value[0].translate(_AS_FOUR), text)
        step, now = 0, None
        for token in _tokens(text):
            if token.kind is TokenKind.CHANGE_TIME:
                step, now = step + (token.time_change != now), token.time_change
            elif token.kind in (TokenKind.CHANGE_SCALAR, TokenKind.CHANGE_VECTOR):
                is_scalar = token.kind is TokenKind.CHANGE_SCALAR
                code, value = token.scalar_change if is_scalar else token.vector_change
                if code in rows:
                    cell = value if isinstance(value, str) else f"{value:b}"
                    rows[code].append((step, *columns[code].parse(cell)))
        return {
            code: list(integers(rows[code], max(column.width, 48) + 1).T)
            for code, column in columns.items()
        }


def is_vcd(text: str) -> bool:
    """Whether a text starts as a value change dump does."""
    return bool(re.match(r"\s*\$(date|version|timescale|comment|scope|var)\b", text))


def _plain_header(header: str) -> str:
    """Only the scopes and the variables that hold bits, without any simulator's own kinds."""
    kinds, lines = {"scope": "module", "var": "wire", "upscope": ""}, []
    for keyword, body in _DECLARATION.findall(header):
        kind, *rest = body.split() or [""]
        if keyword in kinds and kind not in _NO_BITS:
            lines.append(
                f"${keyword} {kinds[keyword]} {' '.join(rest) or 'top' * bool(kind)} $end\n"
            )
    return "".join(lines)


def _tokens(text: str) -> Iterator[Token]:
    try:
        yield from tokenize(io.BytesIO(text.encode("ascii", "replace")))
    except (VCDParseError, ValueError) as error:
        cause = re.sub(r"^\d+:\d+: ", "", str(error))  # its line is not the file's
        raise InputError(f"the VCD is damaged: {cause}") from None
