module {{ module }}{% if has_tables %} #(
  parameter {{ parameter }} = "."  // the folder of the tables, {{ module }}_*.mem
){% endif %} (
  // Everything is on the rising edge of aclk. One cycle of aresetn low drops every frame.
  (* X_INTERFACE_INFO = "xilinx.com:signal:clock:1.0 aclk CLK" *)
  (* X_INTERFACE_PARAMETER = "ASSOCIATED_BUSIF {{ buses }}, ASSOCIATED_RESET aresetn" *)
  input  wire        aclk,
  (* X_INTERFACE_INFO = "xilinx.com:signal:reset:1.0 aresetn RST" *)
  (* X_INTERFACE_PARAMETER = "POLARITY ACTIVE_LOW" *)
  input  wire        aresetn,
{%- for interface in interfaces %}
{% set is_last = loop.last %}
{%- for line in interface.comment %}
  // {{ line }}
{%- endfor %}
{%- for port in interface.ports %}
  (* X_INTERFACE_INFO = "xilinx.com:interface:{{ interface.kind }}:1.0 {{ interface.name }} {{ port.role }}" *)
  {{ "%-6s wire %-6s"|format(port.direction, port.range) }} {{ port.name }}{{ "" if is_last and loop.last else "," }}
{%- endfor %}
{%- endfor %}
);
  // A code stands for code / 2 ** FRACTION.
{%- for name, fmt in formats.items() %}
  localparam {{ name }}_WIDTH = {{ fmt.width }}, {{ name }}_FRACTION = {{ fmt.fraction }};  // {{ fmt }}
{%- endfor %}
{% for line in wires %}
  {{ line }}
{%- endfor %}
{% for line in assigns %}
  {{ line }}
{%- endfor %}

  {{ module }}__core{% if has_tables %} #(.{{ parameter }}({{ parameter }})){% endif %} core (
    {{ connections }}
  );
endmodule
