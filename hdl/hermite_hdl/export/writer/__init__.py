"""Writes an elaborated Amaranth design as Verilog that a person can follow.

Amaranth's own back end goes through Yosys, which numbers every intermediate net, packs a payload
into one port, and leaves widths to Verilog's rules. This one keeps the source's names and its
``if`` and ``case``, gives each field a wire, and makes both sides of every assignment equally wide.
It reads Amaranth's syntax tree, which is private, so the dependency is held to one minor version.
"""
