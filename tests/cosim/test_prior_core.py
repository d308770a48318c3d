"""The core with a prior: its results, its timing, and the loading of another prior."""

import re
from pathlib import Path

import numpy as np
import pytest

from hermite_hdl import Reconstructor
from hermite_hdl.cores.hardware import Hardware
from hermite_hdl.export.verilog import verilog_files
from hermite_model import FixedModel, InputError, train, write_frames
from priors import pulses, trained, with_losses
from support import simulate, verify_core

BEGIN, WORD, COMMIT = 0x28, 0x2C, 0x30


def test_every_status_and_kind_of_load_under_stalls_and_resets_on_time():
    hardware = Hardware(trained(orders=8, grid="uniform", fill="gaps"), core="reconstructor")
    report, component = verify_core(hardware, 1500), hardware.component()
    assert report.passed, report.problems
    assert [corner.name for corner in report.coverage if not corner.hits] == []
    assert (report.cycles_per_frame, report.latency) == component.timing(8)


@pytest.mark.parametrize(
    ("keys", "options"),
    [
        ({"length": 2, "orders": 1}, {"inline_tables": True}),
        ({"length": 5, "orders": 3, "solver_lanes": 1, "solver": "Q12.19"}, {"pack": True}),
        ({"length": 4, "orders": 2, "basis": 30, "coefficient": "Q6.30"}, {"tlast": False}),
        ({"length": 3, "orders": 2, "amplitude": "Q6.34"}, {}),
    ],
    ids=repr,
)
def test_each_key_with_no_unknown_bit(keys, options):
    hardware = Hardware(trained(**keys), core="reconstructor", **options)
    report = verify_core(hardware, 40, simulator="icarus")
    assert report.passed, report.problems
    assert (report.cycles_per_frame, report.latency) == hardware.component().timing(1)


def test_core_has_no_detector():
    text = verilog_files(Hardware(trained(), core="reconstructor"))["hermite_reconstructor.v"]
    assert "u_solver" in text
    assert not re.search("u_(detector|transform|sigma|threshold)", text)


def test_threshold_registers_are_refused():
    with pytest.raises(InputError, match="the prior core has none"):
        Hardware(trained(runtime_threshold=True), core="reconstructor")


def test_words_that_train_writes_load_by_the_documented_steps_but_not_for_another_grid(tmp_path):
    def words(name, **keys):
        result = train(pulses(40, 6, width=2), highest_order=2, output=tmp_path / name, **keys)
        return result.config, [int(word, 16) for word in result.files[1].read_text().split()[-24:]]

    own, (other, fitting), (_, foreign) = trained(6, 3), words("a"), words("b", grid="uniform")
    core, frame = Reconstructor(own), np.array([0.25, np.nan, 1.5, np.nan, np.nan, -0.5])
    seen = []

    async def load(ctx, sequence):
        bus, responses = core.control, []
        for address, word in zip([BEGIN, *[WORD] * 22, COMMIT], sequence, strict=True):
            for port, value in {"awaddr": address, "wdata": word, "wstrb": 15, "bready": 1}.items():
                ctx.set(getattr(bus, port), value)
            for valid in (1, 0):
                ctx.set(bus.awvalid, valid)
                ctx.set(bus.wvalid, valid)
                (response,) = (
                    await ctx.tick().sample(bus.bresp).until(bus.awready if valid else bus.bvalid)
                )
            responses.append(response)
        return set(responses)

    async def rebuild(ctx):
        for index, value in enumerate(frame):
            sample = {"sample": int(np.nan_to_num(value) * 2**13), "missing": int(np.isnan(value))}
            ctx.set(core.input.p, sample | {"last": index == 5})
            ctx.set(core.input.valid, 1)
            await ctx.tick().until(core.input.ready)
        ctx.set(core.input.valid, 0)
        word = core.output.p.signal
        return [(await ctx.tick().sample(word).until(core.output.valid))[0] for _ in frame]

    async def testbench(ctx):
        ctx.set(core.output.ready, 1)
        ctx.set(core.pairs.ready, 1)
        for sequence in (foreign, fitting):
            seen.append((await load(ctx, sequence), await rebuild(ctx)))

    simulate(core, testbench)
    before, after = (FixedModel(c).reconstruct(frame).raw("signal").tolist() for c in (own, other))
    assert before != after
    assert seen == [({2}, before), ({0}, after)]


def test_commands_go_from_frames_to_the_same_result_in_the_model_and_the_rtl(hermite):
    write_frames(Path("whole.csv"), pulses(40, 12))
    write_frames(Path("lossy.csv"), with_losses(pulses(9, 12, seed=1)))
    learnt = hermite(
        "train", "whole.csv", "-o", "p.toml", "--highest-order", 7, "--grid", "uniform", "--json"
    )
    assert (learnt.json["orders"], learnt.json["files"]) == (8, ["p.toml", "p.mem"])
    flags = "reconstruct", "lossy.csv", "--method", "prior", "--prior", "p.toml", "--fill", "gaps"
    fixed, rtl = (hermite(*flags, "--engine", e, "--json").json["frames"] for e in ("fixed", "rtl"))
    assert fixed == rtl
    assert 0 < fixed[0]["misfit"] < 100
    assert "The median misfit is" in hermite(*flags, "--plot", "frame.png").out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("plan", "--orders", 1), "a plan is for finding"),
        (("generate", "--core", "reconstructor", "--c-model", "-o", "out"), "has no C model"),
        (("reconstruct", "long.csv"), "it was made for length 12, not for length 13"),
        (("reconstruct", "long.csv", "--method", "single"), "leave one of them out"),
    ],
)
def test_commands_that_cannot_use_a_prior_say_so(hermite, arguments, message):
    train(pulses(40, 12), output="p.toml")
    write_frames(Path("long.csv"), pulses(3, 13))
    run = hermite(*arguments, "--prior", "p.toml")
    assert (run.status, message in run.err, Path("out").exists()) == (2, True, False), run.err


def test_a_core_that_ignores_the_prior_says_so(hermite):
    train(pulses(40, 12), output="p.toml")
    run = hermite("generate", "-o", "rtl", "--prior", "p.toml")
    assert (
        "the detector makes no use of --prior (for rebuilding); give --core reconstructor"
        in run.err
    )
