`ifndef SIZES_SVH
`define SIZES_SVH
`define SAMPLE_BITS 16
`define BASIS_BITS 18
`define COEFFICIENT_BITS 24
`endif
