  dut : entity {{ entity }}
{%- if generics %}
    generic map ({{ generics | join(", ") }})
{%- endif %}
    port map ({{ associations | join(", ") }});
{% for assignment in assignments %}
  {{ assignment }};
{%- endfor %}