"""The ``hermite tables`` command, which writes the basis, the nodes and the weights."""

from hermite_hdl.export.tables import TablesOptions, export_tables
from hermite_model.errors import counted

from ..command import Answer
from ..output import aligned, progress


def tables(options: TablesOptions) -> Answer:
    """Write the basis, the nodes and the weights, for RTL of your own.

    \b
    Example:
      hermite tables -o tables --length 64 --basis 16 --form mem,csv
    """
    with progress("Computing the tables"):
        written = export_tables(options)
    rows = {
        name: f"{counted(len(table.codes), 'word')} of {table.fmt.describe()}"
        for name, table in written.tables.items()
    }
    files = counted(len(written.files), "file")
    forms = ", ".join(written.forms)
    constants = written.constants
    rows["kappa_code"] = f"{constants['kappa_code']}, in {written.config.kappa}"
    rows["floor_code"] = f"{constants['floor_code']}, in LSBs of {written.config.coefficient}"
    lines = [f"Wrote {files} into {options.output}: {forms}.", *aligned(rows)]
    return Answer(written.to_dict(), lines)
