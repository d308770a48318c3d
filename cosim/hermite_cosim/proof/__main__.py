"""The prover's process. It reads a task from the file that it is given, and writes its findings."""

import gc
import os
import pickle
import sys
from pathlib import Path

from .memory import limit_memory
from .prover import prove

_DEEPEST_CALLS = 1_000_000
"""A word is followed back through every cycle that went into it."""

if __name__ == "__main__":
    task_file, findings_file = map(Path, sys.argv[1:])
    # A proof makes millions of objects and keeps nearly all, so no time is spent on freeing them.
    gc.disable()
    sys.setrecursionlimit(_DEEPEST_CALLS)
    task = pickle.loads(task_file.read_bytes())
    limit_memory(task.effort)
    findings_file.write_bytes(pickle.dumps(prove(task)))
    os._exit(0)
