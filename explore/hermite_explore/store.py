"""Keeping results on disk as they arrive, so that an interrupted run resumes."""

import hashlib
import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from hermite_model import InputError

from .design import Design
from .workers import Map, Task

STORE_VERSION = 1
# A configuration keeps its bits from release to release, and so its results keep their keys.
_RESULTS_SINCE = "0.1.0"
_ENTRY_START = b'{"version": 1, "key": '

Record = dict[str, Any]


class Store:
    """A cache of results, kept in a file of one JSON object a line if it has a path.

    Each result lies under a key that covers all that decides it.
    """

    def __init__(self, path: Path | None, context: str, run: Map) -> None:
        self._path, self._run = path, run
        self._context = f"{STORE_VERSION} {_RESULTS_SINCE} {context}"
        self._records: dict[str, Record] = {}
        self.reused = 0
        """The count of results that were asked for and that an earlier run had left."""
        content = path.read_bytes().strip() if path and path.exists() else b""
        for line in content.splitlines():
            # The last line of a run that was killed may be cut short.
            with suppress(ValueError, KeyError, TypeError):
                entry = json.loads(line)
                self._records[entry["key"]] = dict(entry["result"])
        if not (
            self._records or content.startswith(_ENTRY_START) or _ENTRY_START.startswith(content)
        ):
            raise InputError(
                f"{path} was not written by hermite: move it, or choose another output"
            )
        self._unused = set(self._records)

    def results(
        self,
        task: Task,
        designs: Sequence[Design],
        progress: Callable[[int], None] | None = None,
        subject: Task | None = None,
    ) -> list[Record]:
        """Return each design's result, running ``task`` on those that have none yet.

        ``task`` returns a dictionary. ``subject`` gives text for all else that a result is of, so
        that it is reused only while that stays the same.
        """
        identities = [design.identity for design in designs]
        if subject:
            for place, text in self._run(subject, designs):
                identities[place] += f" {text}"
        keys = [self._key(task, identity) for identity in identities]
        self.reused += len(self._unused & set(keys))
        self._unused -= set(keys)
        due = {
            key: design
            for key, design in zip(keys, designs, strict=True)
            if key not in self._records
        }
        order = list(due)
        for done, (place, result) in enumerate(self._run(task, list(due.values())), 1):
            self._keep(order[place], result)
            if progress:
                progress(len(keys) - len(due) + done)
        return [self._records[key] for key in keys]

    def _key(self, task: Task, identity: str) -> str:
        text = f"{self._context} {task.__name__} {identity}"
        return hashlib.sha256(text.encode()).hexdigest()

    def _keep(self, key: str, result: Record) -> None:
        self._records[key] = result
        if self._path:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("a") as file:
                entry = {"version": STORE_VERSION, "key": key, "result": result}
                # The line break comes first, so that this line stands clear of a torn one.
                file.write("\n" + json.dumps(entry))
