// An instance of {{ module }}, to copy into a Verilog module. Generated: do not edit.

{{ module }}{{ parameters }} u_{{ module }} (
{{ connections }}
);
