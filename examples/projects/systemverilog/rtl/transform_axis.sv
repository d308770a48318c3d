// The transform with flat AXI4-Stream ports, as a block design wants it.
module transform_axis #(parameter TABLE = "data/basis.mem") (
    input logic aclk, aresetn,
    input logic s_axis_tvalid, s_axis_tuser,
    input logic [15:0] s_axis_tdata,
    input logic [1:0] s_axis_tkeep,
    output logic s_axis_tready,
    output logic m_axis_tvalid, m_axis_tlast,
    output logic [31:0] m_axis_tdata,
    output logic [3:0] m_axis_tkeep,
    input logic m_axis_tready
);
  axis_if #(16) s (aclk, aresetn);
  axis_if #(32) m (aclk, aresetn);

  transform #(.TABLE(TABLE)) core (.settings(3'b100), .samples(s), .coefficients(m));

  assign {s.tvalid, s.tuser, s.tdata, s.tkeep} = {s_axis_tvalid, s_axis_tuser, s_axis_tdata, s_axis_tkeep};
  assign {m_axis_tvalid, m_axis_tlast, m_axis_tdata, m_axis_tkeep} = {m.tvalid, m.tlast, m.tdata, m.tkeep};
  assign {s_axis_tready, m.tready} = {s.tready, m_axis_tready};
endmodule
