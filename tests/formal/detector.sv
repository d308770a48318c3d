// The exported detector, seen from its ports. Without SCHEDULE, every input is free in every
// cycle, and need not even keep the AXI4-Stream rules.
module harness (
    input clk,
    input any_resetn, any_valid, any_last, any_ready,
    input [7:0] s_data,
    input s_missing,
    input pick  // Track the frame that ends in this cycle.
);
  localparam M = `M, Y = `SAMPLE, C = `COEFFICIENT;

  wire aresetn, s_valid, s_ready, s_last, m_valid, m_ready, m_last;
  wire [7:0] m_data;
  wire [C+15:0] m_user;
  hermite_detector dut (
      .aclk(clk), .aresetn(aresetn),
      .s_axis_tdata(s_data), .s_axis_tuser(s_missing), .s_axis_tlast(s_last),
      .s_axis_tvalid(s_valid), .s_axis_tready(s_ready),
      .m_axis_tdata(m_data), .m_axis_tuser(m_user), .m_axis_tlast(m_last),
      .m_axis_tvalid(m_valid), .m_axis_tready(m_ready)
  );

  reg [1:0] index = 0, order = 0;
  reg [3:0] pending = 0;  // Frames that are wholly in, and not wholly out.
  wire taken = s_valid && s_ready, given = m_valid && m_ready;
  wire frame_in = taken && (s_last || index == M - 1), frame_out = given && order == M - 1;
  always @(posedge clk) begin
    if (taken) index <= frame_in ? 0 : index + 1;
    if (given) order <= frame_out ? 0 : order + 1;
    pending <= pending + frame_in - frame_out;
    if (!aresetn) {index, order, pending} <= 0;
  end

`ifdef SCHEDULE
  // A reset cuts the second frame short. Then the source idles in one cycle of 8, and its third
  // frame ends early. The sink waits until every buffer is full, then stalls in one cycle of 4.
  reg [7:0] cycle = 0, frames = 0;
  always @(posedge clk) {cycle, frames} <= {cycle + 8'd1, aresetn ? frames + frame_in : 8'd0};
  assign aresetn = cycle != 7;
  assign s_valid = cycle % 8 != 2;
  assign s_last = index == M - 1 ? any_last : frames == 2 && index == 1;
  assign m_ready = cycle >= 72 && cycle % 4 != 1;
`else
  assign {aresetn, s_valid, s_last, m_ready} = {any_resetn, any_valid, any_last, any_ready};
`endif

  wire [C+24:0] word = {m_last, m_user, m_data};
  reg [C+24:0] word_before;
  reg stalled = 0;
  reg [5:0] silent = 0;
  always @(posedge clk) begin
    {stalled, word_before} <= {m_valid && !m_ready, word};
    silent <= aresetn && pending != 0 && !m_valid ? silent + 1 : 0;
  end

  // An early TLAST costs up to M - 1 cycles of padding.
  localparam LONGEST_SILENCE = `LATENCY - 1 + M - 1;

  always @* begin
    if (!aresetn) quiet_in_reset: assert (!m_valid && !s_ready);
    if (aresetn && stalled) holds_in_a_stall: assert (m_valid && word == word_before);
    if (m_valid) begin
      nothing_invented: assert (pending != 0);
      in_order: assert (m_user[15:4] == order);
      last_on_the_last: assert (m_last == (order == M - 1));
    end
    // It holds whatever m_ready does, so valid does not wait for ready.
    answers_in_time: assert (silent <= LONGEST_SILENCE);
    if (aresetn && pending == 0) ready_when_empty: assert (s_ready);
    count_does_not_wrap: assert (pending <= 11);
  end

  `PROBES
`ifdef LEMMAS
  `include "lemmas.sv"
`endif

`ifdef DATA
  localparam [Y:0] GAP = 1 << Y;
  reg [M*(Y+1)-1:0] loading = {M{GAP}}, frame, tracked;
  reg tracking = 0, misframed;
  reg [3:0] ahead;  // Frames that must leave before the tracked one.
  always @* begin
    frame = loading;
    for (integer m = 0; m < M; m++)
      if (m == index) frame[m*(Y+1)+:Y+1] = s_missing ? GAP : s_data[Y-1:0];
  end
  always @(posedge clk) begin
    if (taken) loading <= frame_in ? {M{GAP}} : frame;
    if (frame_out) ahead <= ahead - 1;
    if (frame_out && ahead == 0) tracking <= 0;
    if (frame_in && pick && !tracking) begin
      {tracking, tracked, misframed} <= {1'b1, frame, s_last != (index == M - 1)};
      ahead <= pending - frame_out;
    end
    if (!aresetn) {tracking, loading} <= {1'b0, {M{GAP}}};
  end

  reg [(M+1)*(C+1)-1:0] answer;
  always @* case (tracked) `ANSWERS default: answer = 0; endcase
  wire overflow;
  wire [C-1:0] threshold;
  wire [M-1:0] detected;
  wire [M*C-1:0] coefficients;
  assign {overflow, threshold, detected, coefficients} = answer;
  wire [C-1:0] coefficient = coefficients >> order * C;

  wire tracked_word = m_valid && tracking && ahead == 0;
  always @* if (tracked_word) begin
    right_coefficient: assert (m_data == {{8 - C{coefficient[C-1]}}, coefficient});
    right_threshold: assert (m_user[16+:C] == threshold);
    right_flags: assert (m_user[3:0] == {1'b0, misframed, overflow, detected[order]});
  end
`endif

`ifdef REACH
  // Covers, as one assertion that must fail: ABC finds a long trace far sooner than `mode cover`.
  reg [3:0] frames_out = 0;
  reg [6:0] reached = 0;
  always @(posedge clk) begin
    frames_out <= frames_out + frame_out;
    reached <= reached | {
      tracked_word && overflow,
      tracked_word && misframed,
      tracked_word && detected[order] && threshold > 2,
      tracked_word && frame_out && frames_out == 9,
      aresetn && stalled && !s_ready && pending >= 6,
      aresetn && pending == 0,
      !aresetn && pending != 0
    };
  end
  always @* some_cover_is_unreached: assert (~reached != 7'd0);
`endif
endmodule
