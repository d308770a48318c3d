"""Outside programs that never outlive us, and the processors to run them on."""

import os
import signal
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any


@contextmanager
def running(command: Sequence[str | Path], **options: Any) -> Iterator[subprocess.Popen[Any]]:
    """Start a program. It and all that it starts end with the block, or with this process.

    They share a process group with a shell that waits on a pipe from us. However we end, the pipe
    closes, and the shell kills the group. ``options`` are those of ``subprocess.Popen``.
    """
    watch = ["/bin/sh", "-c", "read line; kill -s KILL 0"]
    with (
        subprocess.Popen(watch, stdin=subprocess.PIPE, process_group=0) as guard,
        subprocess.Popen(command, process_group=guard.pid, **options) as process,
    ):
        try:
            yield process
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(guard.pid, signal.SIGKILL)


def processors() -> int:
    """The count of processors that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
