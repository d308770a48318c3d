import os
import shutil
import subprocess
import sys

import pytest

from support import ROOT


@pytest.mark.parametrize(
    ("old", "new", "status", "text"),
    [
        ("115381", "115381", 0, "10 frames, SQNR"),
        ("115381", "115999", 1, "First mismatch"),
        (" && !rst;", " && 0;", 1, "in_ready never rose for sample 0"),
    ],
)
def test_example_cocotb_test_passes_and_can_fail(tmp_path, old, new, status, text):
    examples = shutil.copytree(ROOT / "examples", tmp_path / "examples")
    source = examples / "verilog/my_detector.v"
    source.write_text(source.read_text().replace(old, new))
    environment = {k: v for k, v in os.environ.items() if not k.startswith("PYTEST")}
    command = [sys.executable, examples / "cocotb/test_my_detector.py"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == status
    assert text in done.stdout
