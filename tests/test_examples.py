import runpy

from support import ROOT


def test_embedded_detector_finds_the_orders_of_its_signal(capsys):
    runpy.run_path(str(ROOT / "examples/embed.py"), run_name="__main__")
    assert capsys.readouterr().out == "Detected orders: [3, 10]\n"
