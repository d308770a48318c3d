"""Datapaths: where a user's design rounds between its edges, and the ROM that it holds."""

from .datapath import CAST_NODES, EXACT, Datapath, DatapathSource, datapath_of
from .rom import RomFile

__all__ = ["CAST_NODES", "EXACT", "Datapath", "DatapathSource", "RomFile", "datapath_of"]
