"""The AXI4-Stream sidebands of a design's outputs, which no port map needs to name."""

from collections.abc import Callable, Collection, Mapping

from hermite_hdl.cores.core import ZERO
from hermite_hdl.cores.hardware import Hardware
from hermite_model import InputError

from .names import sideband_of, stream_name
from .ports import HANDSHAKE, Piece, PortMap, Sideband, Wire, signal_widths

MAX_SIDEBANDS = 64

BitsOf = Callable[[Piece], range | None]
"""Gives the bits of its port that a slice takes, with the lowest as 0; None for a whole port."""


def _bits_by_index(piece: Piece) -> range | None:
    """The bits that a slice takes, if its port is declared as ``[n-1:0]``."""
    return range(min(piece.bits), max(piece.bits) + 1) if piece.bits else None


def find_sidebands(
    hardware: Hardware,
    ports: PortMap,
    widths: Mapping[str, int],
    *,
    bits_of: BitsOf = _bits_by_index,
    unclaimed: Collection[str] = (),
) -> dict[str, tuple[Sideband, ...]]:
    """Find each output stream's sidebands, by their names, among ports of these ``widths``.

    The ``unclaimed`` have a name that fits no stream, and are taken to be the main output's.
    """
    found: dict[str, tuple[Sideband, ...]] = {}
    if ports.addressing:
        return found
    for stream, wires in ports.outputs.items():
        data = wires.get(hardware.definition.outputs[stream].data, wires["valid"])
        stream_names = {stream_name(wire.pieces[0].path) for wire in (wires["valid"], data)}
        sidebands = []
        for path, width in widths.items():
            name = sideband_of(path)
            if name is None:
                continue
            is_own = name.stream in stream_names or (stream == "output" and path in unclaimed)
            if not is_own or _is_judged_or_ignored(ports, path, name.kind):
                continue
            high_bits = 0
            if name.kind in ("keep", "strb"):
                high_bits = _value_bytes(hardware, ports, stream, width=width, bits_of=bits_of)
            sidebands.append(Sideband(Wire.of(path), width, high_bits))
        if len(sidebands) > MAX_SIDEBANDS:
            raise InputError(f"[{stream}] has over {MAX_SIDEBANDS} sidebands: list some in ignore")
        found[stream] = tuple(sidebands)
    return found


def _is_judged_or_ignored(ports: PortMap, path: str, kind: str) -> bool:
    """Whether the port map already deals with a sideband's port.

    A TUSER of which the map takes only a slice must still hold its other bits.
    """
    if ports.ignores(path):
        return True
    mapped = [piece for signal in ports.signals() for piece in signal.wire.pieces]
    return any(
        piece.path.lower() == path.lower() and (kind != "user" or not piece.bits)
        for piece in mapped
    )


def _value_bytes(
    hardware: Hardware, ports: PortMap, stream: str, *, width: int, bits_of: BitsOf
) -> int:
    """The mask of the bytes of TDATA that hold a value. Where that is not plain, all of them."""
    wires = ports.streams[stream]
    every_byte = (1 << width) - 1
    data = wires.get(hardware.definition.outputs[stream].data)
    if not data or len(data.pieces) > 1:
        return every_byte
    formats = hardware.formats
    mask = 0
    for signal, wire in wires.items():
        if signal in HANDSHAKE or signal.startswith(ZERO):
            continue
        for piece in wire.pieces:
            if piece.path != data.pieces[0].path:
                continue
            bits = bits_of(piece) or range(signal_widths(hardware, stream)[signal])
            if signal in formats:
                # A number's sign extension is no part of its value.
                bits = bits[: formats[signal].width]
            for bit in bits:
                mask |= 1 << (bit // 8)
    return mask if mask <= every_byte else every_byte
