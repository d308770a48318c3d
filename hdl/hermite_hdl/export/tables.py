"""The basis, the nodes and the weights, for designers who write their own RTL."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Context, Decimal
from pathlib import Path
from typing import Any

from hermite_model import Config, Format, InputError
from hermite_model.basis.quadrature import nodes_and_weights
from hermite_model.basis.tables import finest_codes, rounded_table
from hermite_model.config.keys import Step
from hermite_model.config.settings import Settings, settings_group
from hermite_model.config.usage import Usage
from hermite_model.errors import quoted, suggestion
from hermite_model.files.folders import write_folder
from hermite_model.fixed.kappa import kappa_code
from hermite_model.limits import MAX_RTL_LENGTH
from hermite_model.options import Options, option, output_option
from hermite_model.results import json_object

from ..lib.rom import hex_lines

# More digits than any 64-bit word has at any binary point, so that products are exact.
_EXACT = Context(prec=200)


@dataclass(frozen=True)
class WordTable:
    """A table of fixed-point words, with ``columns`` of them in each row."""

    fmt: Format
    codes: Sequence[int]
    """The words in LSBs of ``fmt``, row after row."""
    columns: int = 1

    def rows(self) -> Iterator[Sequence[int]]:
        """Split the codes into their rows."""
        for start in range(0, len(self.codes), self.columns):
            yield self.codes[start : start + self.columns]


def _mem(table: WordTable) -> str:
    """Render a table for ``$readmemh``."""
    return hex_lines(table.codes, table.fmt.width)


def _coe(table: WordTable) -> str:
    """Render a table as a Xilinx coefficient file."""
    vector = _mem(table).rstrip().replace("\n", ",\n")
    return f"memory_initialization_radix=16;\nmemory_initialization_vector=\n{vector};\n"


def _mif(table: WordTable) -> str:
    """Render a table as an Intel memory initialization file."""
    content = "".join(
        f"{address:x} : {word};\n" for address, word in enumerate(_mem(table).split())
    )
    return (
        f"DEPTH = {len(table.codes)};\nWIDTH = {table.fmt.width};\n"
        f"ADDRESS_RADIX = HEX;\nDATA_RADIX = HEX;\nCONTENT BEGIN\n{content.upper()}END;\n"
    )


def _csv(table: WordTable) -> str:
    """Render the real values of a table's words, without loss."""
    lsb = table.fmt.lsb
    fits_float = table.fmt.width <= sys.float_info.mant_dig

    def real(code: int) -> str:
        if fits_float:
            return repr(code * lsb)
        return f"{_EXACT.multiply(code, Decimal(lsb)).normalize(_EXACT):f}"

    return "".join(",".join(map(real, row)) + "\n" for row in table.rows())


FORMS: dict[str, Callable[[WordTable], str]] = {"mem": _mem, "coe": _coe, "mif": _mif, "csv": _csv}
"""The function that renders a table in each form, by the file's suffix."""


# Beside the tables, the job gives the codes of κ and of the floor.
_USAGE = Usage(
    [Step.FRAME, Step.BASIS, Step.ORDERS, Step.KAPPA, Step.KAPPA_ENGINE, Step.THRESHOLD],
    also=["coefficient"],
)


@dataclass(frozen=True, kw_only=True)
class TablesOptions(Options):
    """The options of ``hermite tables``."""

    output: Path = output_option("Where to write.", "DIR")
    form: Sequence[str] = option(
        (), "Any of mem, coe, mif, csv, with commas. Default: all.", metavar="FORMS", repeats=True
    )
    settings: Settings = settings_group(_USAGE)


@dataclass(frozen=True, kw_only=True)
class WrittenTables:
    """The tables that were written, and in which files."""

    config: Config
    tables: dict[str, WordTable]
    forms: list[str]
    files: list[Path]

    @property
    def constants(self) -> dict[str, int]:
        """The other codes that a design of the user's needs."""
        return {"kappa_code": kappa_code(self.config), "floor_code": self.config.floor_code}

    def to_dict(self) -> dict[str, Any]:
        """The object that ``hermite tables --json`` prints."""
        tables = {
            name: {
                "format": str(table.fmt),
                "width": table.fmt.width,
                "min": table.fmt.lowest,
                "max": table.fmt.highest,
                "depth": len(table.codes),
            }
            for name, table in self.tables.items()
        }
        files = [str(path) for path in self.files]
        return json_object(
            files=files, tables=tables, **self.constants, config=self.config.to_dict()
        )


def export_tables(options: TablesOptions) -> WrittenTables:
    """Write the basis, the nodes and the weights in each form that is asked for."""
    forms = parse_forms(options.form)
    given = options.settings.given()
    check_length(given.get("length", 0))  # before Config, which computes the whole basis
    config = Config(**given)
    _USAGE.warn("writing tables", config, among=options.settings.keys)
    tables = basis_tables(config)
    files = write_tables(tables, forms, options.output)
    return WrittenTables(config=config, tables=tables, forms=forms, files=files)


def check_length(length: int) -> None:
    """Raise ``InputError`` if the length is beyond that of the RTL."""
    if length > MAX_RTL_LENGTH:
        raise InputError(
            f"length: tables, like the RTL, take at most {MAX_RTL_LENGTH}, not {length}"
        )


def parse_forms(lists: Sequence[str]) -> list[str]:
    """The forms that these comma-separated lists name; all of them if there is no list."""
    forms = [form.strip().lower().removeprefix(".") for text in lists for form in text.split(",")]
    for form in forms:
        if form not in FORMS:
            raise InputError(f"unknown form {quoted(form)}; {suggestion(form, FORMS)}")
    if not forms:
        return list(FORMS)
    return [form for form in FORMS if form in forms]


def basis_tables(config: Config) -> dict[str, WordTable]:
    """Build the tables of the basis, the nodes and the weights.

    H[p, m] lies at the address p M + m, and t_m and w_m have words as wide as its own.
    """
    length = config.length
    fmt = config.basis
    check_length(length)
    nodes, weights = nodes_and_weights(length, config.scale)
    codes = rounded_table(length, fmt, config.scale).ravel().tolist()
    return {
        "basis": WordTable(fmt, codes, columns=length),
        "nodes": WordTable(*finest_codes(nodes, fmt.width)),
        "weights": WordTable(*finest_codes(weights, fmt.width)),
    }


def write_tables(tables: Mapping[str, WordTable], forms: Sequence[str], folder: Path) -> list[Path]:
    """Write each table in each of the forms into ``folder``, and return the paths."""
    files = {f"{name}.{form}": FORMS[form](tables[name]) for name in tables for form in forms}
    return write_folder(folder, files)
