"""The generated C model, compiled and called in a loop as a C bench would call it."""

import ctypes
import os
import subprocess
from collections.abc import Callable
from pathlib import Path

import numpy as np

from hermite_hdl.cores.hardware import Hardware
from hermite_hdl.export.c_model import c_model_files
from hermite_model import Config

_LOOP = """
#include "core_model.h"

void run(long count, const int64_t *samples, const uint8_t *missing,
         int64_t *coefficients, uint8_t *detected, uint64_t *threshold, uint8_t *overflow)
{
    for (long frame = 0; frame < count; frame++) {
        const long in = frame * CORE_MODEL_LENGTH, out = frame * CORE_MODEL_ORDERS;
        overflow[frame] = core_model(
            samples + in, missing + in, coefficients + out, detected + out, threshold + frame);
    }
}
"""


def c_model(config: Config, folder: Path) -> Callable[..., tuple[np.ndarray, ...]]:
    """A function from sample codes and gaps to coefficients, detections, thresholds and flags."""
    for name, text in (c_model_files(Hardware(config, name="core")) | {"loop.c": _LOOP}).items():
        (folder / name).write_text(text)
    flags = os.environ.get("CFLAGS", "-O2").split()
    command = ["cc", *flags, "-shared", "-fPIC", "-o", "model.so", "core_model.c", "loop.c"]
    subprocess.run(command, cwd=folder, check=True)
    library = ctypes.CDLL(str(folder / "model.so"))

    def run(samples: np.ndarray, missing: np.ndarray) -> tuple[np.ndarray, ...]:
        count, shape = len(samples), (len(samples), config.order_count)
        inputs = np.ascontiguousarray(samples, np.int64), np.ascontiguousarray(missing, bool)
        outputs = np.empty(shape, np.int64), np.empty(shape, bool)
        outputs += np.empty(count, np.uint64), np.empty(count, bool)
        library.run(ctypes.c_long(count), *(array.ctypes for array in inputs + outputs))
        return outputs

    return run
