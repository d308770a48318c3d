import runpy
import subprocess
import sys

from support import ROOT


def test_embedded_detector_finds_the_orders_of_its_signal(capsys):
    runpy.run_path(str(ROOT / "examples/embed.py"), run_name="__main__")
    assert capsys.readouterr().out == "Detected orders: [3, 10]\n"


def test_exploring_from_arrays_finds_formats(capsys):
    runpy.run_path(str(ROOT / "examples/explore_arrays.py"), run_name="__main__")
    assert capsys.readouterr().out.startswith("PASS: for 45 dB")


def test_pytest_example_passes(tmp_path):
    command = sys.executable, "-m", "pytest", "-p", "no:cacheprovider", ROOT / "examples/pytest"
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "1 passed" in done.stdout
