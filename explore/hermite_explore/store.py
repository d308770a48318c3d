"""Keeping results on disk as they arrive, so that an interrupted run resumes."""

import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from hermite_model import InputError

from .design import DesignPoint
from .stored_keys import ResultKind, SweepTerms, digest_of_frames, stored_key
from .workers import Task, TaskRunner
from .workload import Workload

STORE_VERSION = 1
_ENTRY_START = b'{"version": 1, "key": '

Record = dict[str, Any]


class Store:
    """A cache of results, kept in a file of one JSON object a line if it has a path.

    Each result lies under a key that covers all that decides it.
    """

    def __init__(
        self,
        path: Path | None,
        workload: Workload,
        run_tasks: TaskRunner,
        sweep: SweepTerms | None = None,
    ) -> None:
        self._path = path
        self._run_tasks = run_tasks
        self._sweep = sweep
        self._frames_digest = digest_of_frames(workload)
        self._records = _read_records(path) if path and path.exists() else {}
        self._not_yet_asked_for = set(self._records)
        self.reused = 0
        """The count of results that were asked for and that an earlier run had left."""

    def results(
        self,
        kind: ResultKind,
        task: Task,
        designs: Sequence[DesignPoint],
        *,
        progress: Callable[[int], None] | None = None,
        verilog_digest: Task | None = None,
    ) -> list[Record]:
        """Return each design's result, running ``task`` on those that have none yet.

        ``task`` returns a dictionary. ``verilog_digest`` is a task that hashes a design's Verilog,
        for a result that holds only while that stays the same.
        """
        digests = dict(self._run_tasks(verilog_digest, designs)) if verilog_digest else {}
        keys = [
            stored_key(
                kind, self._frames_digest, design, sweep=self._sweep, verilog_digest=digests.get(i)
            )
            for i, design in enumerate(designs)
        ]
        self.reused += len(self._not_yet_asked_for & set(keys))
        self._not_yet_asked_for -= set(keys)

        pending = {
            key: design
            for key, design in zip(keys, designs, strict=True)
            if key not in self._records
        }
        pending_keys = list(pending)
        done = len(keys) - len(pending)
        for index, result in self._run_tasks(task, list(pending.values())):
            self._keep(pending_keys[index], result)
            done += 1
            if progress:
                progress(done)
        return [self._records[key] for key in keys]

    def _keep(self, key: str, result: Record) -> None:
        self._records[key] = result
        if self._path:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("a") as file:
                entry = {"version": STORE_VERSION, "key": key, "result": result}
                # The line break comes first, so that this line stands clear of a torn one.
                file.write("\n" + json.dumps(entry))


def _read_records(path: Path) -> dict[str, Record]:
    """Read a store's results by their keys. Raises ``InputError`` for another program's file."""
    content = path.read_bytes().strip()
    records = {}
    for line in content.splitlines():
        # The last line of a run that was killed may be cut short.
        with suppress(ValueError, KeyError, TypeError):
            entry = json.loads(line)
            records[entry["key"]] = dict(entry["result"])
    # A file of ours has no whole record if it is empty, or if its first line was cut short.
    starts_like_ours = content.startswith(_ENTRY_START) or _ENTRY_START.startswith(content)
    if not records and not starts_like_ours:
        raise InputError(f"{path} was not written by hermite: move it, or choose another output")
    return records
