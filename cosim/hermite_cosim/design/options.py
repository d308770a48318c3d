"""A caller's description of the design under test."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from hermite_hdl.cores.hardware import Hardware
from hermite_model import InputError
from hermite_model.arguments import AnyPath, Paths, paths, whole_argument
from hermite_model.limits import MAX_TIMEOUT

from .sources import Design, Sources, generated_design, is_vhdl
from .user_design import user_design


@dataclass(frozen=True)
class DesignOptions:
    """The user's RTL and how to build it. With no ``rtl``, the design is our own core."""

    rtl: Paths = None
    top: str | None = None
    ports: AnyPath | None = None
    include: Paths = None
    define: Mapping[str, object] | None = None
    parameter: Mapping[str, object] | None = None
    timeout: int | None = None

    def __post_init__(self) -> None:
        if self.timeout is not None:
            whole_argument("timeout", self.timeout, 1, MAX_TIMEOUT)
        vars(self).update(rtl=paths(self.rtl), include=paths(self.include))

    @property
    def vhdl(self) -> bool:
        """Whether the sources are VHDL."""
        return any(map(is_vhdl, paths(self.rtl)[:1]))

    @property
    def port_file(self) -> Path | None:
        """The port map's path, if there is one."""
        return None if self.ports is None else Path(self.ports)

    @property
    def parameters(self) -> dict[str, str]:
        """The parameters' values as text."""
        return _texts(self.parameter)

    @contextmanager
    def design(self, hardware: Hardware, simulator: str) -> Iterator[Design]:
        """The design, with its ports checked. Our own core's files last as long as the block."""
        if not self.rtl:
            for name in (name for name, value in vars(self).items() if value):
                raise InputError(f"`{name}` describes your own RTL, and needs `rtl`")
            with generated_design(hardware) as design:
                yield design
            return
        if self.top is None:
            raise InputError("`rtl` needs `top`, the name of the top module")
        sources = Sources(
            paths(self.rtl), self.top, paths(self.include), _texts(self.define), self.parameters
        )
        yield user_design(hardware, sources, self.port_file, simulator, self.timeout)


def _texts(values: Mapping[str, object] | None) -> dict[str, str]:
    if not isinstance(values, Mapping | None):
        raise InputError("`define` and `parameter` each take a dictionary of names and values")
    return {name: str(int(v) if isinstance(v, bool) else v) for name, v in (values or {}).items()}
