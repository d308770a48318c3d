-- An instance of {{ module }}, to copy into a VHDL architecture. Generated: do not edit.
-- It needs ieee.std_logic_1164.

-- Before the architecture's begin:
component {{ module }} is{{ generic }}
  port (
{{ ports }}
  );
end component;

-- After the architecture's begin:
u_{{ module }} : {{ module }}{{ generic_map }}
  port map (
{{ connections }}
  );
