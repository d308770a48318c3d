"""The default `verify` run finds one-line bugs planted in examples/verilog. Run by `make mutants`.

Each bug shows on the ports at the example's configuration. There, a coefficient reaches 14.3
before it saturates at 8, the energy 207, gaps times energy 1,440, sigma 1.6 and T 5.6, and a
narrowed register is one bit short of that. Sigma and T saturate only in narrower formats, so the
bugs planted there run with those.
"""

import shutil
from pathlib import Path

import pytest

from support import ROOT

EXAMPLE = ROOT / "examples/verilog"

# As on an FPGA, registers start at zero. Otherwise a register that reset forgets would be found by
# its random value at power-up, and the resets in mid-frame would go untested.
POWER_UP = (
    "reg misframed;",
    "reg misframed;\n"
    "initial {state, m, p, address, gaps, sum, energy, radicand, overflow, misframed} = 0;\n"
    "reg [10:0] idle = 0;\n"
    "always @(posedge clk) idle <= in_valid || state != LOAD || m == 0 ? 0 : idle + 1;",
)

BIAS = "(sum[DROP] ? HALF : HALF - 1)"
FLAG = "overflow <= overflow || too_high || too_low;"
HIT = "magnitude(out_data) > threshold"
FLOOR = "capped < FLOOR[COEF_W-1:0] ?"
FRAMING = "misframed <= in_last != last_m;"
READY = "in_ready = state == LOAD && !rst"
VALID = "out_valid = state == SEND && !rst"
TAKE = "LOAD: if (in_valid)"
GIVE = "SEND: if (out_ready)"
RESET = "if (rst) begin"


def not_reset(register):
    """Takes a register out of the reset branch, which its indentation singles out."""
    return f"\n{' ' * 12}{register} <= 0;", ""


def cleared_in_a_stall(flag):
    return GIVE, f"SEND: if (!out_ready) {flag} <= {flag} && !last_p; else"


MUTANTS = {
    # The transform
    "samples_unsigned": ("reg signed [SAMPLE_W-1:0] samples", "reg [SAMPLE_W-1:0] samples"),
    "junk_under_a_gap_used": ("in_gap ? 0 : in_data", "in_data"),
    "sum_one_bit_narrow": ("sum <= sum + product;", "sum <= $signed(35'(sum + product));"),
    "product_loses_its_lsb": ("sum <= sum + product;", "sum <= sum + (product >>> 1 <<< 1);"),
    # Rounding
    "truncates": (BIAS, "0"),
    "ties_up": (BIAS, "HALF"),
    "ties_down": (BIAS, "HALF - 1"),
    "ties_to_odd": (BIAS, "(sum[DROP] ? HALF - 1 : HALF)"),
    "ties_away_from_zero": (BIAS, "(sum < 0 ? HALF - 1 : HALF)"),
    "negative_ties_up": (BIAS, "(sum[DROP] || sum < 0 ? HALF : HALF - 1)"),
    "just_under_a_tie_rounds_up": (BIAS, "(sum[DROP] ? HALF + 1 : HALF - 1)"),
    "just_over_a_tie_rounds_down": (BIAS, "(sum[DROP] ? HALF : HALF - 2)"),
    "logical_shift": ("biased >>> DROP", "biased >> DROP"),
    # Saturation
    "wraps_upward": ("too_high ? HIGHEST", "too_high ? rounded"),
    "wraps_downward": ("too_low ? LOWEST", "too_low ? rounded"),
    "saturates_symmetrically": ("too_low ? LOWEST", "too_low ? -HIGHEST"),
    "highest_code_flagged": ("rounded > HIGHEST", "rounded >= HIGHEST"),
    "lowest_code_flagged": ("rounded < LOWEST", "rounded <= LOWEST"),
    "upper_limit_one_too_far": ("rounded > HIGHEST", "rounded > HIGHEST + 1"),
    "lower_limit_one_too_far": ("rounded < LOWEST", "rounded < LOWEST - 1"),
    "upper_limit_before_rounding": ("rounded > HIGHEST", "(sum >>> DROP) > HIGHEST"),
    "lower_limit_before_rounding": ("rounded < LOWEST", "(sum >>> DROP) < LOWEST"),
    # The overflow flag
    "overflow_sticks": ("if (last_p) overflow <= 0;", ""),
    "overflow_on_first_word_only": ("if (last_p) overflow <= 0;", "overflow <= 0;"),
    "overflow_of_last_order_only": (FLAG, "overflow <= too_high || too_low;"),
    "overflow_of_last_order_too_late": (FLAG, f"if (!last_p) {FLAG}"),
    "overflow_upward_only": (FLAG, "overflow <= overflow || too_high;"),
    "overflow_downward_only": (FLAG, "overflow <= overflow || too_low;"),
    "overflow_toggles": (FLAG, "overflow <= overflow ^ (too_high || too_low);"),
    "overflow_lost_if_misframed": ("clipped = overflow", "clipped = overflow && !misframed"),
    "overflow_cleared_in_a_stall": cleared_in_a_stall("overflow"),
    # Sigma
    "gaps_one_bit_narrow": ("reg [GAPS_W-1:0] gaps", "reg [3:0] gaps"),
    "energy_one_bit_narrow": ("reg [ENERGY_W-1:0] energy", "reg [34:0] energy"),
    "radicand_one_bit_narrow": ("reg [RADICAND_W-1:0] radicand", "reg [41:0] radicand"),
    "sigma_one_bit_narrow": ("probe <= 1 << (SIGMA_W - 1)", "probe <= 1 << 15"),
    "last_gap_not_counted": ("if (in_gap) gaps", "if (in_gap && !last_m) gaps"),
    "zero_counted_as_a_gap": ("if (in_gap) gaps", "if (in_gap || in_data == 0) gaps"),
    "energy_before_saturation": ("{{(SIGMA_W - COEF_W){1'b0}}, magnitude(fitted)}",
                                 "rounded < 0 ? -rounded : rounded"),
    "energy_without_last_order": ("energy <= energy +", "if (!last_p) energy <= energy +"),
    "energy_kept_between_frames": (f"{' ' * 16}energy <= 0;", ""),
    "divides_by_m_squared": ("PAIRS = M * (M - 1)", "PAIRS = M * M"),
    "exact_root_one_short": ("weighted_square <= radicand", "weighted_square < radicand"),
    "root_without_its_last_bit": ("if (probe[0])", "if (probe[1])"),
    # The threshold
    "kappa_one_lsb_low": ("KAPPA = 115381", "KAPPA = 115380"),
    "kappa_one_lsb_high": ("KAPPA = 115381", "KAPPA = 115382"),
    "threshold_rounded_to_nearest": ("level = scaled >>", "level = (scaled + (1 << 16)) >>"),
    "threshold_one_bit_narrow": ("reg [COEF_W-1:0] threshold", "reg [15:0] threshold"),
    "no_floor": ("FLOOR = 2", "FLOOR = 0"),
    "floor_in_the_samples_lsb": ("FLOOR = 2", "FLOOR = 1"),
    "floor_only_in_place_of_zero": (FLOOR, "capped == 0 ?"),
    "floor_only_without_noise": (FLOOR, "sigma == 0 ?"),
    # Detection
    "detects_at_the_threshold": (HIT, "magnitude(out_data) >= threshold"),
    "detects_positive_only": (HIT, "$signed(out_data) > $signed(threshold)"),
    "detects_by_ones_complement": (HIT, "(out_data[COEF_W-1] ? ~out_data : out_data) > threshold"),
    "most_negative_not_detected": (HIT, "$signed(magnitude(out_data)) > $signed(threshold)"),
    "detects_under_the_floor": (HIT, "magnitude(out_data) > capped"),
    # Framing
    "early_last_ignored": ("else if (in_last) state <= PAD;", ""),
    "waits_for_a_late_last": ("if (last_m) state <= MULTIPLY;\n                else",
                              "if (last_m && in_last) state <= MULTIPLY;\n else if (!last_m)"),
    "early_last_not_flagged": (FRAMING, "misframed <= last_m && !in_last;"),
    "absent_last_not_flagged": (FRAMING, "misframed <= in_last && !last_m;"),
    "framing_error_sticks": (FRAMING, "if (in_last != last_m) misframed <= 1;"),
    "last_on_first_word_ignored": ("else if (in_last)", "else if (in_last && m != 0)"),
    "last_one_word_early_ignored": ("else if (in_last)", "else if (in_last && m < LAST - 1)"),
    "last_on_a_gap_ignored": ("else if (in_last)", "else if (in_last && !in_gap)"),
    "padding_keeps_old_samples": ("samples[m] <= 0;", ""),
    "padding_not_counted": (f"{' ' * 16}gaps <= gaps + 1;", ""),
    "output_last_one_word_early": ("out_last = last_p", "out_last = p == LAST - 1"),
    "output_last_lost_if_misframed": ("out_last = last_p", "out_last = last_p && !misframed"),
    "framing_error_cleared_in_a_stall": cleared_in_a_stall("misframed"),
    "order_one_ahead": ("out_order = p", "out_order = next_p"),
    # Handshakes
    "sample_taken_without_valid": (TAKE, "LOAD: if (in_valid || m != 0)"),
    "last_sample_taken_without_valid": (TAKE, "LOAD: if (in_valid || last_m)"),
    "last_taken_without_valid": (TAKE, "LOAD: if (in_valid || in_last)"),
    "gap_taken_without_valid": (TAKE, "LOAD: if (in_valid || in_gap)"),
    "ready_while_padding": (READY, "in_ready = state <= PAD && !rst"),
    "ready_one_cycle_early": (READY, f"{READY} || out_valid && out_ready && last_p"),
    "stall_ignored": (GIVE, "SEND:"),
    "stall_on_first_word_ignored": (GIVE, "SEND: if (out_ready || p == 0)"),
    "stall_on_last_word_ignored": (GIVE, "SEND: if (out_ready || last_p)"),
    "valid_one_cycle_early": (VALID, "out_valid = state >= THRESHOLD && !rst"),
    "valid_waits_for_ready": (VALID, f"{VALID} && out_ready"),
    "frame_given_up_in_a_long_idle": (TAKE, "LOAD: if (idle[10]) state <= PAD; else if (in_valid)"),
    # Reset
    "valid_all_through_reset": (VALID, "out_valid = state == SEND || rst"),
    "reset_ignored_while_loading": (RESET, "if (rst && state != LOAD) begin"),
    "reset_ignored_while_padding": (RESET, "if (rst && state != PAD) begin"),
    "reset_ignored_in_the_transform": (RESET, "if (rst && state != MULTIPLY) begin"),
    "reset_ignored_in_the_cast": (RESET, "if (rst && state != STORE) begin"),
    "reset_ignored_in_the_weighing": (RESET, "if (rst && state != WEIGH) begin"),
    "reset_ignored_in_the_threshold": (RESET, "if (rst && state != THRESHOLD) begin"),
    "reset_ignored_in_the_root": (RESET, "if (rst && state != ROOT) begin"),
    "reset_ignored_while_sending": (RESET, "if (rst && !(state == SEND && out_ready)) begin"),
    "reset_ignored_in_a_stall": (RESET, "if (rst && !(state == SEND && !out_ready)) begin"),
    "reset_keeps_sample_index": not_reset("m"),
    "reset_keeps_order": not_reset("p"),
    "reset_keeps_address": not_reset("address"),
    "reset_keeps_gaps": not_reset("gaps"),
    "reset_keeps_sum": not_reset("sum"),
    "reset_keeps_energy": not_reset("energy"),
    "reset_keeps_radicand": not_reset("radicand"),
    "reset_keeps_overflow": not_reset("overflow"),
}  # fmt: skip

NARROW = "--coefficient Q2.16 -G COEF_F=16 -G SIGMA_F=18 -G FLOOR=8"
CAP = "|level[LEVEL_W-1:COEF_W] ? {COEF_W{1'b1}}"
NARROW_MUTANTS = {
    "threshold_wraps": (CAP, "0 ? 0"),
    "threshold_saturates_as_signed": (CAP, "|level[LEVEL_W-1:COEF_W-1] ? {COEF_W{1'b1}} >> 1"),
    "threshold_saturates_one_short": (CAP, f"{CAP} - 1"),
}


@pytest.fixture
def verify_edited(hermite):
    """The default run, on a copy of the example with each (old, new) replacement made."""

    def run(*edits, flags=""):
        shutil.copytree(EXAMPLE, Path.cwd(), dirs_exist_ok=True)
        source = Path("my_detector.v")
        text = source.read_text()
        for old, new in edits:
            assert text.count(old) == 1, f"{old!r} must name one place in the example"
            text = text.replace(old, new)
        source.write_text(text)
        design = ("--rtl", source, "--top", "my_detector", "--ports", "ports.toml")
        return hermite("verify", *design, "--config", "config.toml", "--json", *flags.split())

    return run


@pytest.mark.parametrize("edits", [[], [POWER_UP]], ids=["as_it_is", "with_power_up_values"])
def test_example_passes(verify_edited, edits):
    run = verify_edited(*edits)
    assert run.status == 0, run.out
    assert run.json["passed"]
    assert run.json["skipped"] == []


@pytest.mark.parametrize("name", MUTANTS)
def test_bug_is_found(verify_edited, name):
    run = verify_edited(POWER_UP, MUTANTS[name])
    assert run.status == 1, run.out
    assert run.json["passed"] is False


@pytest.mark.parametrize("name", [None, *NARROW_MUTANTS])
def test_bug_in_a_saturated_threshold_is_found(verify_edited, name):
    run = verify_edited(POWER_UP, *[NARROW_MUTANTS[name]] if name else [], flags=NARROW)
    assert run.status == (1 if name else 0), run.out


@pytest.mark.parametrize("soak", ["", "--soak"])
def test_reset_in_every_cycle_finds_a_bug_in_one(verify_edited, soak):
    bug = RESET, "if (rst && !(state == STORE && p == 3)) begin"
    assert verify_edited(POWER_UP, bug, flags=f"--every-cycle 700 {soak}").status == 1
    assert verify_edited(POWER_UP, flags=f"--every-cycle 700 {soak}").status == 0
