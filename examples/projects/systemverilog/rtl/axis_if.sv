interface axis_if #(parameter int DATA_BITS = 32) (input logic aclk, input logic aresetn);
  logic tvalid, tready, tlast, tuser;
  logic [DATA_BITS-1:0] tdata;
  logic [DATA_BITS/8-1:0] tkeep;
  wire moves = tvalid && tready;

  modport sink(input aclk, aresetn, tvalid, tdata, tkeep, tuser, moves, output tready);
  modport source(input aclk, aresetn, tready, moves, output tvalid, tdata, tkeep, tlast);
endinterface
