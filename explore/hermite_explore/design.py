"""One point of a search or of a sweep, and the values that its keys and nodes may take."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from hermite_model import Config, Format
from hermite_model.arguments import whole_number
from hermite_model.config.keys import DETECTION_STEPS, Step, ValueKind, keys_with, parse_settings
from hermite_model.datapath import CAST_NODES, EXACT, Datapath
from hermite_model.errors import InputError, quoted
from hermite_model.fixedpoint.values import Node
from hermite_model.limits import MAX_NODE_WIDTH, MAX_WIDTH, MIN_WIDTH
from hermite_model.methods import method_of

FORMAT_KEYS = keys_with(steps=DETECTION_STEPS - {Step.KAPPA_ENGINE}, kinds=[ValueKind.FORMAT])
"""The detector's formats."""
SOLVER_FORMAT_KEYS = keys_with(steps=[Step.SOLVER], kinds=[ValueKind.FORMAT])
"""The formats that the reconstructor adds."""
SIZE_KEYS = keys_with(kinds=[ValueKind.SIZE])[::-1]
"""The keys that bound how many orders a core computes, and then how many it solves for."""
WIDTH_KEYS = (*keys_with(kinds=[ValueKind.FORMAT]), *CAST_NODES)
"""The keys and nodes for which a whole number is a width, with its binary point still to place."""
MAX_CHOICES = 4096

_NUMBER = r"([0-9]{1,9}(?:\.[0-9]{1,12})?(?:e-[0-9]{1,2})?)"
# A range is written FIRST..LAST or FIRST..LAST:STEP.
_RANGE = re.compile(rf"\s*{_NUMBER}\.\.{_NUMBER}(?::{_NUMBER})?\s*")

Choices = dict[str, list[Any]]
"""The values that each key or node may take."""


def format_keys(config: Config, *, solver: bool) -> tuple[str, ...]:
    """The detector's formats, or with ``solver`` all that the configuration's method uses."""
    if not solver:
        return FORMAT_KEYS
    return keys_with(steps=method_of(config).steps - {Step.KAPPA_ENGINE}, kinds=[ValueKind.FORMAT])


class DesignPoint(NamedTuple):
    """A configuration, and the datapath that says how its inner arithmetic rounds."""

    config: Config
    datapath: Datapath = EXACT

    @property
    def node_formats(self) -> dict[str, Format]:
        """The format of each node of the datapath that has one."""
        return {
            name: node.format
            for name, node in self.datapath.nodes().items()
            if isinstance(node, Node) and node.format
        }

    def formats(self, *, solver: bool) -> dict[str, Format]:
        """The detector's formats, the ``solver``'s if they are wanted, and then the nodes'."""
        keys = format_keys(self.config, solver=solver)
        return {key: getattr(self.config, key) for key in keys} | self.node_formats


def parse_choices(key: str, value: Any) -> list[Any]:
    """Parse choices from a value, a sequence, or text: ``8,12``, ``8..18`` or ``4..6:0.5``."""
    if key == "prior":  # the name of its file is no list, whatever it holds
        return [_parse(key, value)]
    items: list[Any] = []
    refusal = InputError(f"{key}: {quoted(value)} must list from 1 to {MAX_CHOICES} values")
    for entry in _entries(value):
        more = _expanded(key, entry)
        if not more or len(items) + len(more) > MAX_CHOICES:
            raise refusal
        items += more
    if not items:
        raise refusal
    return list(dict.fromkeys(_parse(key, item) for item in items))


def node_choices(nodes: Mapping[str, Any] | None, datapath: Datapath) -> Choices:
    """Parse the choices of some nodes, each of which must have a format in the datapath."""
    if nodes is None:
        return {}
    if not isinstance(nodes, Mapping):
        raise InputError(f"`node` must be a dictionary of widths by node, not {quoted(nodes)}")
    known = [name for name in CAST_NODES if getattr(datapath, name).format]
    for name in nodes:
        if name not in known:
            has = f"this one has {', '.join(known)}" if known else "there is none"
            raise InputError(f"`node`: {quoted(name)} needs a format in the `datapath`; {has}")
    return {name: parse_choices(name, value) for name, value in nodes.items()}


def with_node_formats(datapath: Datapath, choice: Mapping[str, Any]) -> Datapath:
    """Give the nodes in ``choice`` its formats. A bare width keeps the node's integer bits."""
    for name in CAST_NODES:
        if name not in choice:
            continue
        node = getattr(datapath, name)
        fmt = choice[name]
        if isinstance(fmt, int):
            width = fmt
            integer_bits = node.format.integer_bits
            fmt = Format(node.format.signed, width, width - integer_bits)
        datapath = datapath.replace(**{name: replace(node, format=fmt)})
    return datapath


def is_bare_width(key: str, choice: Any) -> bool:
    """Whether a choice is a width, and not yet a format."""
    return key in WIDTH_KEYS and isinstance(choice, int)


def width_of(choice: Format | int) -> int:
    """The width in bits of a choice, which is a format or a bare width."""
    return choice if isinstance(choice, int) else choice.width


def _entries(value: Any) -> Iterable[Any]:
    """Split text at its commas, or a sequence into its items. Anything else is one entry."""
    if isinstance(value, str):
        return value.split(",")
    if isinstance(value, list | tuple | range | np.ndarray):
        return value
    return [value]


def _expanded(key: str, entry: Any) -> list[Any]:
    """List what an entry stands for: the numbers of a range as text, or else the entry itself.

    The list is empty for a range that runs backwards, has a step of 0, or is too long.
    """
    match = _RANGE.fullmatch(entry) if isinstance(entry, str) else None
    if not match:
        return [entry]
    first, last, step = match.groups()
    is_whole = first.isdecimal() and last.isdecimal()
    if not step and not is_whole:
        raise InputError(f"{key}: a range of fractions needs a step, as in {first}..{last}:0.01")
    low, high = Decimal(first), Decimal(last)
    stride = Decimal(step or 1)
    if not stride or high < low or high - low >= stride * MAX_CHOICES:
        return []
    count = int((high - low) // stride) + 1
    return [f"{low + i * stride:f}" for i in range(count)]


def _parse(key: str, item: Any) -> Any:
    """Parse one choice into a bare width, a node's format, or the typed value of a key."""
    if isinstance(item, str):
        item = item.strip()
    if key in WIDTH_KEYS and str(item).isdecimal():
        widest = MAX_NODE_WIDTH if key in CAST_NODES else MAX_WIDTH
        try:
            return whole_number(item, MIN_WIDTH, widest)
        except InputError as error:
            raise InputError(f"{key}: a width {error}") from None
    if key in CAST_NODES:
        datapath = Datapath(**{key: {"format": item}})
        return getattr(datapath, key).format
    if item is None:
        raise InputError(f"{key}: a list cannot hold None")
    return parse_settings({key: item})[key]
