"""The parts that messages about files share."""

from ..errors import InputError

_LONGEST = 32


def escaped(text: str) -> str:
    """Escape every character that a terminal would act on or hide."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def excerpt(cell: str) -> str:
    """Quote a cell for a message: escaped, and cut short."""
    return f"'{escaped(cell[:_LONGEST])}{'...' if len(cell) > _LONGEST else ''}'"


def error_at(row: int, cause: str, *, column: int | None = None) -> InputError:
    """Make the error for a place in a file. Rows and columns count from 1, as in an editor."""
    return InputError(f"row {row}{f', column {column}' if column else ''}: {cause}")
