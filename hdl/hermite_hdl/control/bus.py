"""The channels of an AXI4-Lite port, for any set of registers."""

from collections.abc import Mapping
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .registers import ADDRESS_BITS, DATA_BITS, OKAY, SLVERR

AXI_LITE = wiring.Signature(
    {
        # Write address
        "awaddr": Out(ADDRESS_BITS),
        "awvalid": Out(1),
        "awready": In(1),
        # Write data
        "wdata": Out(DATA_BITS),
        "wstrb": Out(DATA_BITS // 8),
        "wvalid": Out(1),
        "wready": In(1),
        # Write response
        "bresp": In(2),
        "bvalid": In(1),
        "bready": Out(1),
        # Read address
        "araddr": Out(ADDRESS_BITS),
        "arvalid": Out(1),
        "arready": In(1),
        # Read data
        "rdata": In(DATA_BITS),
        "rresp": In(2),
        "rvalid": In(1),
        "rready": Out(1),
    }
)
"""The signals of an AXI4-Lite port, as the manager sees them."""


def take_writes(
    m: Module, bus: Any, accepts: Mapping[Any, Value], busy: Value
) -> dict[Any, Signal]:
    """Add the write channels, and return the write strobe of each register in ``accepts``.

    ``accepts`` says of each register whether it would take the data on the bus. Address and data
    wait there for a cycle while they are checked, and for as long as the core is ``busy``.
    """
    written = {}
    start = bus.awvalid & bus.wvalid & ~(bus.awready | bus.bvalid | busy)
    m.d.sync += [bus.awready.eq(start), bus.wready.eq(start)]
    for register, fits in accepts.items():
        strobe = Signal(name=f"write_{register.name.lower()}")
        written[register] = strobe
        m.d.sync += strobe.eq(start & _selects(bus.awaddr, register) & bus.wstrb.all() & fits)
    with m.If(bus.awready):
        response = Mux(Cat(written.values()).any(), OKAY, SLVERR)
        m.d.sync += [bus.bvalid.eq(1), bus.bresp.eq(response)]
    with m.Elif(bus.bready):
        m.d.sync += bus.bvalid.eq(0)
    return written


def answer_reads(m: Module, bus: Any, values: Mapping[Any, Value]) -> None:
    """Add the read channels, which give each register's value."""
    m.d.comb += bus.arready.eq(~bus.rvalid)
    with m.If(bus.arready):
        m.d.sync += [bus.rvalid.eq(bus.arvalid), bus.rdata.eq(0), bus.rresp.eq(SLVERR)]
        for register, value in values.items():
            with m.If(_selects(bus.araddr, register)):
                m.d.sync += [bus.rdata.eq(value), bus.rresp.eq(OKAY)]
    with m.Elif(bus.rready):
        m.d.sync += bus.rvalid.eq(0)


def _selects(address: Value, register: Any) -> Value:
    """A bit that is high when a byte address lies within the register's word."""
    return address[2:] == (register.address >> 2)
