"""One point of a search or of a sweep, and the values that its keys and nodes may take."""

import re
from collections.abc import Mapping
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


def format_keys(config: Config, *, solver: bool) -> tuple[str, ...]:
    """The detector's formats, or with ``solver`` all that the configuration's method uses."""
    if not solver:
        return FORMAT_KEYS
    return keys_with(steps=method_of(config).steps - {Step.KAPPA_ENGINE}, kinds=[ValueKind.FORMAT])


class DesignPoint(NamedTuple):
    """A configuration, and the arithmetic between its edges."""

    config: Config
    datapath: Datapath = EXACT

    @property
    def node_formats(self) -> dict[str, Format]:
        """The format of each node of the datapath that has one."""
        nodes = self.datapath.nodes().items()
        return {name: n.format for name, n in nodes if isinstance(n, Node) and n.format}

    def formats(self, *, solver: bool) -> dict[str, Format]:
        """The detector's formats, the ``solver``'s if they are wanted, and then the nodes'."""
        keys = format_keys(self.config, solver=solver)
        return {key: getattr(self.config, key) for key in keys} | self.node_formats


MAX_CHOICES = 4096
WIDTH_KEYS = (*keys_with(kinds=[ValueKind.FORMAT]), *CAST_NODES)
"""The keys and nodes for which a whole number is a width, with its binary point still to place."""

_NUMBER = r"([0-9]{1,9}(?:\.[0-9]{1,12})?(?:e-[0-9]{1,2})?)"
_SPAN = re.compile(rf"\s*{_NUMBER}\.\.{_NUMBER}(?::{_NUMBER})?\s*")

Choices = dict[str, list[Any]]
"""The values that each key or node may take."""


def parse_choices(key: str, value: Any) -> list[Any]:
    """Parse choices from a value, a sequence, or text: ``8,12``, ``8..18`` or ``4..6:0.5``."""
    if key == "prior":  # the name of its file is no list, whatever it holds
        return [_parse(key, value)]
    items: list[Any] = []
    refusal = InputError(f"{key}: {quoted(value)} must list from 1 to {MAX_CHOICES} values")
    listed = isinstance(value, list | tuple | range | np.ndarray)
    for item in value.split(",") if isinstance(value, str) else value if listed else [value]:
        span = _SPAN.fullmatch(item) if isinstance(item, str) else None
        more = _spanned(key, *span.groups()) if span else [item]
        if not more or len(items) + len(more) > MAX_CHOICES:
            raise refusal
        items += more
    if not items:
        raise refusal
    return list(dict.fromkeys(_parse(key, item) for item in items))


def node_choices(nodes: Mapping[str, Any] | None, datapath: Datapath) -> Choices:
    """Parse the choices of some nodes, each of which must have a format in the datapath."""
    if not isinstance(nodes, Mapping | None):
        raise InputError(f"`node` must be a dictionary of widths by node, not {quoted(nodes)}")
    known = [name for name in CAST_NODES if getattr(datapath, name).format]
    for name in (name for name in nodes or () if name not in known):
        has = f"this one has {', '.join(known)}" if known else "there is none"
        raise InputError(f"`node`: {quoted(name)} needs a format in the `datapath`; {has}")
    return {name: parse_choices(name, value) for name, value in (nodes or {}).items()}


def with_node_formats(datapath: Datapath, choice: Mapping[str, Any]) -> Datapath:
    """Give the nodes in ``choice`` its formats. A bare width keeps the node's integer bits."""
    for name in (name for name in CAST_NODES if name in choice):
        node, fmt = getattr(datapath, name), choice[name]
        if isinstance(fmt, int):
            fmt = Format(node.format.signed, fmt, node.format.fraction + fmt - node.format.width)
        datapath = datapath.replace(**{name: replace(node, format=fmt)})
    return datapath


def is_bare_width(key: str, choice: Any) -> bool:
    """Whether a choice is a width, and not yet a format."""
    return key in WIDTH_KEYS and isinstance(choice, int)


def width_of(choice: Format | int) -> int:
    """The width in bits of a choice, which is a format or a bare width."""
    return choice if isinstance(choice, int) else choice.width


def _spanned(key: str, first: str, last: str, step: str | None) -> list[str]:
    if not (step or (first + last).isdecimal()):
        raise InputError(f"{key}: a range of fractions needs a step, as in {first}..{last}:0.01")
    low, high, stride = Decimal(first), Decimal(last), Decimal(step or 1)
    if not stride or not 0 <= high - low < stride * MAX_CHOICES:
        return []
    return [f"{low + i * stride:f}" for i in range(int((high - low) // stride) + 1)]


def _parse(key: str, item: Any) -> Any:
    item = item.strip() if isinstance(item, str) else item
    if key in WIDTH_KEYS and str(item).isdecimal():
        try:
            return whole_number(item, MIN_WIDTH, MAX_NODE_WIDTH if key in CAST_NODES else MAX_WIDTH)
        except InputError as error:
            raise InputError(f"{key}: a width {error}") from None
    if key in CAST_NODES:
        return getattr(Datapath(**{key: {"format": item}}), key).format
    if item is None:
        raise InputError(f"{key}: a list cannot hold None")
    return parse_settings({key: item})[key]
