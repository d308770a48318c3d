"""The ``hermite tables`` command, which writes the basis, the nodes and the weights."""

from pathlib import Path
from typing import Annotated

import typer

from hermite_model import Config
from hermite_model.errors import counted
from hermite_model.fixed.kappa import kappa_code

from ...command import Answer
from ...options.common import ConfigFlags
from ...output import aligned, progress


def tables(
    folder: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="Where to write.")],
    settings: ConfigFlags,
    form: Annotated[
        list[str] | None,
        typer.Option(
            "--form", metavar="FORMS", help="Any of mem, coe, mif, csv, with commas. Default: all."
        ),
    ] = None,
) -> Answer:
    """Write the basis, the nodes and the weights, for RTL of your own.

    \b
    Example:
      hermite tables -o tables --length 64 --basis 16 --form mem,csv
    """
    from hermite_hdl.export.tables import basis_tables, check_length, parse_forms, write_tables

    forms, given = parse_forms(form or []), settings.given()
    check_length(given.get("length", 0))  # before Config, which computes the whole basis
    config = Config(**given)
    with progress("Computing the tables"):
        written = basis_tables(config)
        paths = write_tables(written, forms, folder)
    facts = {
        name: {
            "format": str(table.fmt),
            "width": table.fmt.width,
            "min": table.fmt.lowest,
            "max": table.fmt.highest,
            "depth": len(table.codes),
        }
        for name, table in written.items()
    }
    rows = {
        name: f"{counted(len(table.codes), 'word')} of {table.fmt.describe()}"
        for name, table in written.items()
    }
    codes = {"kappa_code": kappa_code(config), "floor_code": config.floor_code}
    rows |= {name: str(code) for name, code in codes.items()}
    files = [str(path) for path in paths]
    return Answer(
        {"files": files, "tables": facts, **codes, "config": config.to_dict()},
        [f"Wrote {counted(len(paths), 'file')} into {folder}: {', '.join(forms)}.", *aligned(rows)],
    )
