import pytest

EXAMPLE_3 = "--orders", "20,54,94,162,192", "--amplitudes", "1,0.7,0.5,0.3,0.2"
FEW = "--trials", 50


def test_example_3_needs_about_176_samples(hermite):
    plan = hermite("plan", *EXAMPLE_3, "--trials", 1000, "--json").json
    assert (plan["samples_needed"], plan["exact_samples_needed"]) == (177, 176)
    assert plan["available"] == max(plan["samples_needed_by_component"]) == 177
    assert max(plan["approximate"]) <= 0.01
    simulation = plan["simulation"]
    assert simulation["resolved"]
    assert 177 < simulation["samples_needed"] < 190
    low, high = simulation["all_found"]["interval"]
    assert low < simulation["all_found"]["share"] < high < 0.99


def test_values_come_in_the_order_given_whatever_the_signs(hermite):
    signal = "--orders", "192,20,162,54,94", "--amplitudes", "-0.2,1,0.3,-0.7,0.5"
    plan = hermite("plan", *signal, "--available", 154, *FEW, "--json").json
    assert [round(p, 4) for p in plan["approximate"]] == [0.9944, 0, 0.0073, 0, 0]
    assert plan["exact"][0] > plan["exact"][2] > plan["exact"][4]
    missed = [record["share"] for record in plan["simulation"]["missed"]]
    assert missed[0] > 0 == missed[1]


def test_text_sets_the_threshold_beside_the_theory(hermite):
    run = hermite("plan", *EXAMPLE_3, "--available", 176, *FEW)
    assert run.status == 0
    for text in ("176 of 200", "0.0106", "all found", "false alarm", "--trials 500"):
        assert text in run.out


def test_seed_settles_the_simulation(hermite):
    first, again, other = (
        hermite("plan", "--available", 110, *FEW, "--seed", seed).out for seed in (1, 1, 2)
    )
    assert first == again != other


def test_noise_can_put_the_target_out_of_reach(hermite):
    arguments = "plan", "--length", 32, "--grid", "uniform", "--noise-rms", 1, "--trials", 500
    signal = "--orders", "3,9", "--amplitudes", "12,0.5"
    plan = hermite(*arguments, *signal, "--json").json
    assert plan["samples_needed"] is plan["simulation"]["samples_needed"] is None
    assert plan["samples_needed_by_component"][0] < plan["available"] == 32
    assert hermite(*arguments, *signal).out.count("not met") == 3


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "arguments",
    [
        "--available 1",
        "--available 200",
        "--length 2 --orders 0 --amplitudes -1",
        "--length 2 --orders 1 --amplitudes 1 --available 1",
        "--orders 0,199 --amplitudes 1e100,1e-100",
        "--orders 199 --amplitudes 1e-100 --noise-rms 1e9",
        "--target 1e-15",
        "--target 0.999",
    ],
)
def test_extremes_give_probabilities(hermite, arguments):
    run = hermite("plan", *arguments.split(), *FEW, "--json")
    assert (run.status, run.err) == (0, "")
    assert all(0 <= p <= 1 for p in run.json["exact"] + run.json["approximate"])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--available 201", "--available"),
        ("--orders 1,2", "go together"),
        ("--length 2 --orders 0,1 --amplitudes 1,1", "not sparse"),
        ("--target 0", "target"),
        ("--target 1", "target"),
        ("--target nan", "target"),
        ("--trials 0", "--trials"),
        ("--trials 250001", "250,000"),
        ("--seed -1", "--seed"),
    ],
)
def test_bad_input_is_refused(hermite, arguments, cause):
    run = hermite("plan", *arguments.split(), "--json")
    assert run.status == 2
    assert cause in run.json["error"]
