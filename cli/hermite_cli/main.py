"""The entry point: every outcome becomes output and an exit status here."""

import os
import signal
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version
from typing import Annotated

import typer

from hermite_model.errors import HermiteError

from .command import as_typer_command
from .output import note, print_json

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
COMMANDS = (
    *("setup", "verify", "check", "vectors", "detect", "reconstruct"),
    *("generate", "tables", "threshold", "synth", "explore", "sweep", "plan", "paper", "beats"),
)
for name in COMMANDS:
    app.command()(as_typer_command(getattr(import_module(f".commands.{name}", __package__), name)))


@app.callback(invoke_without_command=True)
def hermite(
    context: typer.Context,
    show_version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Hermite-domain compressive sensing for FPGAs: models and RTL, held equal.

    \b
    Example:
      hermite setup && hermite verify
    """
    if show_version or context.invoked_subcommand is None:
        print(f"hermite-cs {version('hermite-cs')}" if show_version else context.get_help())
        raise typer.Exit


def main(arguments: Sequence[str] | None = None) -> int:
    """0: success. 1: a check failed. 2: bad input, or a missing tool."""
    if arguments is None:
        arguments = sys.argv[1:]
        # Unwind as for Ctrl-C, so that simulators stop and scratch folders go.
        signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = lambda message, *where: note(f"warning: {message}")
            status = app(list(arguments), "hermite", standalone_mode=False, obj=arguments)
            sys.stdout.flush()
            return int(status or 0)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except (KeyboardInterrupt, typer.Abort):
        return 128 + signal.SIGINT
    except typer.TyperException as error:
        message = error.format_message()
    except HermiteError as error:
        message = str(error)
    except OSError as error:
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except MemoryError:
        message = "out of memory: use fewer frames at a time"
    note(f"error: {message}")
    if "--json" in arguments:
        print_json({"error": message})
    return 2
