-- The design for synthesis, behind a plain vector for each part of its ports that is in use.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
{% for library in libraries %}library {{ library }};
{% endfor %}
entity {{ module }} is
  port (
{%- for name, (width, is_input) in ports.items() %}
    {{ name }} : {{ "in" if is_input else "out" }} std_ulogic_vector({{ width - 1 }} downto 0){{ "" if loop.last else ";" }}
{%- endfor %}
  );
end entity;

architecture wrapper of {{ module }} is
  -- A netlist has two states, so this hides the library's function, which GHDL cannot synthesize.
  function to_x01(value : std_ulogic) return std_ulogic is
  begin
    return value;
  end function;
{% for declaration in signals %}
  signal {{ declaration }};
{%- endfor %}
begin
{% include "instance.vhd" %}
end architecture;
