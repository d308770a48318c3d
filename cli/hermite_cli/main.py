"""The entry point: every outcome becomes output and an exit status here."""

import atexit
import gc
import signal
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from .output import closed_pipe, note, print_json, replace_closed_streams, silence

COMMANDS = {
    "setup": "Find or install the tools.",
    "verify": "Simulate RTL, ours or yours, against both models.",
    "ports": "Guess a port map for your RTL.",
    "identify": "Work out where your RTL rounds.",
    "check": "Judge output that was recorded elsewhere.",
    "vectors": "Write a vector set and a stand-alone testbench.",
    "detect": "Find the Hermite orders in each frame.",
    "reconstruct": "Rebuild each frame without its gaps.",
    "train": "Learn a prior from whole frames.",
    "generate": "Write a core as Verilog, with what goes with it.",
    "tables": "Write the basis, the nodes and the weights.",
    "threshold": "Show each step of eq. 56, in float and in fixed point.",
    "synth": "Count a core's resources, and find its clock.",
    "explore": "Find the cheapest formats that keep an accuracy.",
    "sweep": "Evaluate a grid of formats.",
    "plan": "Find how many samples a signal needs.",
    "paper": "Reproduce the paper's examples and figures.",
    "beats": "Turn an ECG record into frames.",
}
"""The summary of each command, which has a function and a module of its name in ``commands``."""


def _app(arguments: Sequence[str]) -> typer.Typer:
    """Build the Typer app. Only the command that is named gets loaded, so every start is quick."""
    app = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback(invoke_without_command=True)(_hermite)
    named = next((word for word in arguments if not word.startswith("-")), None)
    for name, summary in COMMANDS.items():
        if name == named:
            from .command import add_command  # here, since `hermite --help` needs no NumPy

            module = import_module(f".commands.{name}", __package__)
            add_command(app, getattr(module, name), summary)
        else:
            app.command(name, short_help=summary)(lambda: None)
    return app


def _hermite(
    context: typer.Context,
    show_version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Hermite-domain compressive sensing for FPGAs: models and RTL, checked against each other.

    \b
    Example:
      hermite setup && hermite verify
    """
    if show_version:
        from importlib.metadata import version

        print(f"hermite-cs {version('hermite-cs')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the ``hermite`` command, and return its exit status.

    That is 0 for success, 1 if a check failed, and 2 for bad input or a missing tool.
    """
    if arguments is None:
        arguments = sys.argv[1:]
        _set_up_process()
    try:
        return _run(arguments)
    except BrokenPipeError:
        return closed_pipe()
    except SystemExit as exit:
        # Typer turns a closed pipe into status 1, which here means that a check failed.
        if isinstance(exit.__context__, BrokenPipeError):
            return closed_pipe()
        raise
    except (KeyboardInterrupt, typer.Abort):
        return 128 + signal.SIGINT
    except typer.TyperException as error:
        message = error.format_message()
    except OSError as error:
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except MemoryError:
        message = "out of memory: use fewer frames at a time"
    except Exception as error:
        # Imported here, since `hermite --help` needs nothing of NumPy.
        from hermite_model import HermiteError

        if not isinstance(error, HermiteError):
            raise
        message = _with_flags(error)
    _print_error(message, json="--json" in arguments)
    return 2


def _set_up_process() -> None:
    """Prepare the streams, the garbage collector and the signals of a process that is all ours."""
    replace_closed_streams()
    # Loading leaves no garbage, and looking for it takes a fifth of a short run.
    gc.set_threshold(100_000)
    atexit.register(_skip_last_collection)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT):
        if signal.getsignal(number) != signal.SIG_IGN:  # as it is under nohup
            signal.signal(number, _unwind)


def _run(arguments: Sequence[str]) -> int:
    """Run the command that the arguments name, with each warning shown as a line of its own."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = lambda message, *where: note(f"warning: {_with_flags(message)}")
        app = _app(arguments)
        # A command that quotes its own command line finds the arguments in its context's ``obj``.
        status = app(list(arguments), prog_name="hermite", standalone_mode=False, obj=arguments)
        sys.stdout.flush()
        return int(status or 0)


def _print_error(message: str, *, json: bool) -> None:
    note(f"error: {message}")
    try:
        if json:
            print_json({"error": message})
        sys.stdout.flush()
    except OSError:
        silence(sys.stdout)


def _unwind(number: int, frame: object) -> None:
    """Stop simulators and remove scratch folders. The same signal again does not cut that short."""
    signal.signal(number, lambda number, frame: None)
    sys.exit(128 + number)


def _skip_last_collection() -> None:
    """Save the time of the garbage collection at exit, where that is safe."""
    # Without it, slang's bindings would report all that is left as a leak.
    if "pyslang" not in sys.modules:
        gc.freeze()


def _with_flags(message: object) -> str:
    """Spell the arguments that a message of the library names as flags."""
    from hermite_model.options import as_flags

    return as_flags(str(message))
