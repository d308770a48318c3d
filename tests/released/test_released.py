"""What was written against a release, or stored by one, as the files here were."""

import shutil
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import pytest

from hermite_explore import explore, sweep

HERE = Path(__file__).parent

NAMES = {
    "hermite_model": """ClippingWarning Config Detection FixedDetection FixedModel
        FixedReconstruction Format GoldenModel Grid HermiteError InputError Overflow Reconstruction
        Rounding ToolError read_frames write_frames""",
    "hermite_model.basis": "Basis hermite_basis unfold",
    "hermite_model.files": "Coding read_column read_frames read_text write_frames",
    "hermite_model.ecg": "Beats Recording detect_beats frame_beats read_record",
    "hermite_model.signals": "EXAMPLE_3 EXAMPLE_5 SparseSignal with_gaps",
    "hermite_model.statistics": """Plan Share Simulation approximate_misdetection component_means
        component_variances estimated_lone_variances exact_misdetection folded_normal half_normal
        lone_variances make_plan noise_exceeds noise_variance samples_needed simulate
        variances_by_order""",
    "hermite_model.offset": "offsets without_offset",
    "hermite_hdl": "Detector Reconstructor TransformCore",
    "hermite_cosim.testbench": "FrameDriver FrameMonitor FrameScoreboard Report",
}

KEYS = """json length p-nn sample basis coefficient sigma kappa rounding overflow
        threshold-floor lanes runtime-threshold no-runtime-threshold
        kappa-working grid scale noise-rms max-components amplitude signal
        solver config """
FLAGS = {
    "verify": KEYS
    + """input frames seed every-cycle simulator waves soak rtl top ports include
        define parameter timeout tolerance min-sqnr min-agreement max-overflows
        junit report core name inline-tables tlast no-tlast pack header
        no-header codes radix column hop remove-offset""",
    "check": KEYS
    + """input ports radix loop tolerance min-sqnr min-agreement max-overflows
        junit report core name inline-tables tlast no-tlast pack header
        no-header codes input-radix column hop remove-offset""",
    "vectors": KEYS
    + """output input frames seed rtl top ports include define parameter timeout
        core name inline-tables tlast no-tlast pack header no-header codes radix
        column hop remove-offset""",
    "detect": KEYS
    + """engine raw equation plot plot-frame header no-header codes radix column
        hop remove-offset""",
    "reconstruct": KEYS
    + """output engine method residual equation plot plot-frame header no-header
        codes radix column hop remove-offset""",
    "generate": KEYS + """output check core name inline-tables tlast no-tlast pack""",
    "tables": KEYS + """output form""",
    "threshold": KEYS + """plot""",
    "synth": KEYS
    + """family part seed route no-route core name inline-tables tlast no-tlast
        pack""",
    "explore": KEYS
    + """output sqnr agreement rate clock confirm orders amplitudes available
        input frames seed headroom no-overflow family target jobs scheduler core
        name inline-tables tlast no-tlast pack header no-header codes radix
        column hop remove-offset""",
    "sweep": KEYS
    + """output verify synth orders amplitudes available input frames seed
        headroom no-overflow family target jobs scheduler core name
        inline-tables tlast no-tlast pack header no-header codes radix column
        hop remove-offset""",
    "plan": KEYS + """target trials seed orders amplitudes available""",
    "paper": """output quick seed json""",
    "beats": """output grid length window scale detect drop seed write-config json
        header no-header codes radix column lead rate sample annotator""",
}


@pytest.mark.parametrize("module", NAMES)
def test_import_path_works(module):
    assert [n for n in NAMES[module].split() if not hasattr(import_module(module), n)] == []


@pytest.mark.parametrize("command", FLAGS)
def test_command_still_takes_every_flag(hermite, command):
    """The parser stops at the first flag that it does not know."""
    for flag in FLAGS[command].split():
        refusal = hermite(command, f"--{flag}", "--unheard-of", "--unheard-of").err
        assert "No such option: --unheard-of" in refusal, flag


def test_stored_sweep_is_reused(tmp_path):
    shutil.copy(HERE / "sweep.points.jsonl", tmp_path / "s.csv.points.jsonl")
    assert sweep(HERE / "frames.csv", length=8, basis=[8, 9], output=tmp_path / "s.csv").reused == 2


def test_stored_search_needs_no_new_point(tmp_path):
    stored = Path(shutil.copy(HERE / "explore.points.jsonl", tmp_path / "points.jsonl"))
    widths = dict.fromkeys(("sample", "basis", "coefficient", "sigma", "kappa"), 8)
    assert explore(
        HERE / "frames.csv", length=8, sqnr=10, rounding="floor", output=tmp_path, **widths
    ).passed
    assert stored.read_text() == (HERE / "explore.points.jsonl").read_text()


def test_stored_verdict_of_unknown_verilog_is_not_repeated(tmp_path, monkeypatch):
    shutil.copy(HERE / "verified.points.jsonl", tmp_path / "s.csv.points.jsonl")
    wrong = SimpleNamespace(passed=False, cycles_per_frame=1, problems=["it is wrong now"])
    monkeypatch.setattr("hermite_cosim.runs.verify_design", lambda *_, **__: wrong)
    result = sweep(HERE / "frames.csv", length=8, basis=8, verify=True, output=tmp_path / "s.csv")
    assert (result.reused, result.passed) == (1, False)


def test_stored_failure_is_replayed(hermite):
    flags = "--length", 3, "--runtime-threshold", "--simulator", "icarus", "--json"
    verdict = hermite("verify", *flags, "--replay", HERE / "failure.json").json
    assert (verdict["passed"], verdict["frames"]) == (True, 3)
