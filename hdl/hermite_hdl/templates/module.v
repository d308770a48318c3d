{{ header }}

{#- Verilator has known each of these names since 5.006, and stops at one that it does not know. #}

/* verilator lint_save */
/* verilator lint_off DECLFILENAME */  // one file holds all the modules
/* verilator lint_off TIMESCALEMOD */  // nothing here has a delay
/* verilator lint_off UNUSEDPARAM */   // the formats are there for the reader
/* verilator lint_off UNUSEDSIGNAL */  // rounding and saturation drop bits
/* verilator lint_off VARHIDDEN */     // an instance may have the name of a wire in it

{{ top }}
{{ inner }}
{% for rom in roms %}{{ rom }}
{% endfor -%}
/* verilator lint_restore */
