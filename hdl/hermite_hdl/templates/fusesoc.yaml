CAPI=2:
# Generated: do not edit.
name: "::{{ module }}:0"
description: The {{ core }} of hermite-cs, for frames of {{ length }} samples

filesets:
  rtl:
    files:
{{ files }}

targets:
  default:
    filesets: [rtl]
    toplevel: "{{ module }}"

  lint:
    description: Lint with Verilator
    filesets: [rtl]
    toplevel: "{{ module }}"
    flow: lint
    flow_options:
      tool: verilator
      verilator_options: [-Wall]

  sim:
    description: Load the module and its tables in Icarus, without stimulus
    filesets: [rtl]
    toplevel: "{{ module }}"
    flow: sim
    flow_options:
      tool: icarus
