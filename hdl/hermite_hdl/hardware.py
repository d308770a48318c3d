# amaranth: UnusedElaboratable=no
"""One Verilog module to build: a core, its configuration, and how it meets the user's design."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from hermite_model import Config, InputError
from hermite_model.errors import shown, suggestion

from .cores import CORES, INPUT, Core, Stream
from .keywords import KEYWORDS

MAX_NAME_LENGTH = 64


@dataclass(frozen=True)
class Field:
    """Where a signal lies on a port."""

    port: str
    offset: int
    width: int


@dataclass(frozen=True)
class Hardware:
    config: Config
    core: str = "detector"
    name: str | None = None
    """The module's name, if not ``hermite_<core>``."""
    inline_tables: bool = False

    def __post_init__(self) -> None:
        if self.core not in CORES:
            raise InputError(f"unknown core {shown(self.core)}; {suggestion(self.core, CORES)}")
        self.config.check_rtl_limits()
        # Underscores as VHDL allows them, which also keeps `__` free for the inner modules.
        legal = re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9])*", self.module[: MAX_NAME_LENGTH + 1])
        if not legal or len(self.module) > MAX_NAME_LENGTH:
            raise InputError(
                f"name: {shown(self.module)} cannot name a module: use up to {MAX_NAME_LENGTH} "
                "letters and digits, a letter first, with single underscores between them"
            )
        if self.module.lower() in KEYWORDS | self.ports.keys():
            raise InputError(
                f"name: {self.module} is a port's name, or reserved in Verilog or VHDL"
            )

    @property
    def module(self) -> str:
        return f"hermite_{self.core}" if self.name is None else self.name

    @property
    def definition(self) -> Core:
        return CORES[self.core]

    def component(self) -> Any:
        return self.definition.component(self.config)

    @cached_property
    def streams(self) -> dict[str, dict[str, Field]]:
        """For ``input`` and each output, where each of its signals lies."""
        config = self.config
        outputs = self.definition.outputs
        return {"input": _fields(INPUT, config, config.sample.width)} | {
            name: _fields(stream, config, config.coefficient.width)
            for name, stream in outputs.items()
        }

    @cached_property
    def ports(self) -> dict[str, tuple[str, int]]:
        """Each port's direction, ``input`` or ``output``, and its width."""
        ports = {"aclk": ("input", 1), "aresetn": ("input", 1)}
        for stream, fields in self.streams.items():
            for signal, field in fields.items():
                inward = (stream == "input") != (signal == "ready")
                ports[field.port] = ("input" if inward else "output", field.offset + field.width)
        return ports


def _fields(stream: Stream, config: Config, data_width: int) -> dict[str, Field]:
    tdata = max(8, 1 << (data_width - 1).bit_length())
    fields = {stream.data: Field(f"{stream.prefix}_tdata", 0, tdata)}
    offset = 0
    for signal, width in stream.user(config).items():
        fields[signal] = Field(f"{stream.prefix}_tuser", offset, width)
        offset += width
    return fields | {s: Field(f"{stream.prefix}_t{s}", 0, 1) for s in ("last", "valid", "ready")}
