"""The basis, the nodes and the weights, for designers who write their own RTL."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from hermite_model import Config, InputError
from hermite_model.basis.quadrature import nodes_and_weights
from hermite_model.basis.tables import finest_codes, rounded_table
from hermite_model.errors import quoted, suggestion
from hermite_model.files.folders import write_folder
from hermite_model.limits import MAX_RTL_LENGTH

from .table_forms import FORMS, WordTable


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
    return [form for form in FORMS if form in forms or not forms]


def basis_tables(config: Config) -> dict[str, WordTable]:
    """Build the tables of the basis, the nodes and the weights.

    H[p, m] lies at the address p M + m, and t_m and w_m have words as wide as its own.
    """
    length, fmt = config.length, config.basis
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
