// The C model of {{ module }}, imported through DPI. Generated: do not edit.
// Give {{ module }}_model.c to the simulator too. Its header describes the arguments.

package {{ module }}_model_pkg;

  /* verilator lint_save */
  /* verilator lint_off UNUSEDPARAM */
{%- for name, value in sizes.items() %}
  localparam int {{ name }} = {{ value }};
{%- endfor %}
{%- if has_control %}
  localparam longint unsigned KAPPA_RESET = 64'd{{ kappa_code }};
  localparam longint unsigned FLOOR_RESET = 64'd{{ config.floor_code }};
{%- endif %}
  /* verilator lint_restore */

  // Codes in, codes out. Returns the frame's overflow flag.
  import "DPI-C" function int {{ module }}_model(
    input  longint          samples[LENGTH],
    input  byte unsigned    missing[LENGTH],
    output longint          coefficients[ORDERS],
    output byte unsigned    detected[ORDERS],
    output longint unsigned threshold
  );
{%- if has_control %}

  // The same, with the codes that the registers KAPPA and FLOOR held at the frame's first word.
  import "DPI-C" function int {{ module }}_model_with(
    input  longint          samples[LENGTH],
    input  byte unsigned    missing[LENGTH],
    input  longint unsigned kappa_code,
    input  longint unsigned floor_code,
    output longint          coefficients[ORDERS],
    output byte unsigned    detected[ORDERS],
    output longint unsigned threshold
  );
{%- endif %}

endpackage
