// An AXI4-Stream detector for the 12 lowest orders of M = 32, which stores no samples.
//
// Three lanes add each sample into their four sums as it arrives, and skip the additions for a
// gap. An early TLAST leaves the rest of the frame missing. The energy is the weighted sum of the
// samples' squares. There is no divider: each trial square of sigma is multiplied by M (M-1)
// instead. The sums are rounded (half-even, saturating symmetrically) once to count overflows, and
// again on their way out. All registers are one record, in the two-process style.

module detector (
  input  logic        aclk,
  input  logic        aresetn,
  input  logic        s_axis_tvalid,
  output logic        s_axis_tready,
  input  logic [15:0] s_axis_tdata,
  input  logic        s_axis_tuser,
  input  logic        s_axis_tlast,
  output logic        m_axis_tvalid,
  input  logic        m_axis_tready,
  output logic [15:0] m_axis_tdata,
  output logic [18:0] m_axis_tuser,  // {threshold, framing error, overflow, detected}
  output logic        m_axis_tlast
);
  localparam int LENGTH = 32;
  localparam int ORDERS = 12;
  localparam int LANES  = 3;
  localparam int DEPTH  = ORDERS / LANES;

  localparam logic [15:0] KAPPA = 16'd32172;
  localparam logic [15:0] FLOOR = 16'd4;

  typedef enum logic [2:0] {CLEAR, ACCEPT, UPDATE, WEIGH, SEARCH, FINISH, DELIVER} phase_t;

  typedef struct packed {
    phase_t      phase;
    logic [4:0]  position;
    logic [1:0]  slot;
    logic [3:0]  order;
    logic [3:0]  digit;
    logic [13:0] sample;
    logic [26:0] sample_squared;
    logic        available;
    logic        closes;
    logic        misframed;
    logic [5:0]  gaps;
    logic [3:0]  overflows;
    logic [46:0] energy;  // 40 fraction bits
    logic [52:0] target;
    logic [15:0] sigma;
    logic [15:0] threshold;
  } registers_t;

  registers_t r, v;

  logic signed [15:0] basis   [ORDERS*LENGTH];
  logic        [15:0] weights [LENGTH];

  initial begin
    $readmemh("basis.mem", basis);
    $readmemh("weights.mem", weights);
  end

  // Lane l keeps the orders 4 l to 4 l + 3. The first sample of a frame overwrites their sums.
  logic signed [34:0] lane_word [LANES];

  for (genvar l = 0; l < LANES; l++) begin : lane
    logic signed [34:0] sums [DEPTH];
    logic signed [29:0] product;

    assign product      = $signed(r.sample) * basis[{2'(l), r.slot, r.position}];
    assign lane_word[l] = sums[r.order[1:0]];

    always_ff @(posedge aclk) begin
      if (r.phase == UPDATE) begin
        if (r.position == 0) sums[r.slot] <= r.available ? 35'(product) : '0;
        else if (r.available) sums[r.slot] <= sums[r.slot] + 35'(product);
      end
    end
  end

  logic signed [34:0] sum;
  logic signed [20:0] rounded;
  logic signed [15:0] coefficient;
  logic        [15:0] magnitude;

  always_comb begin
    sum     = lane_word[r.order[3:2]];
    rounded = sum[34:14];
    if (sum[13] && (sum[14] || sum[12:0] != 0)) rounded = rounded + 21'sd1;

    if (rounded > 21'sd32767) coefficient = 16'sd32767;
    else if (rounded < -21'sd32767) coefficient = -16'sd32767;
    else coefficient = rounded[15:0];

    magnitude = coefficient[15] ? -coefficient : coefficient;
  end

  logic signed [27:0] incoming_squared;
  logic        [15:0] candidate;
  logic        [31:0] candidate_squared;
  logic        [41:0] cost;
  logic        [31:0] level;

  assign incoming_squared  = $signed(s_axis_tdata[13:0]) * $signed(s_axis_tdata[13:0]);
  assign candidate         = r.sigma | 16'd1 << r.digit;
  assign candidate_squared = candidate * candidate;
  assign cost              = {candidate_squared, 10'b0} - 42'({candidate_squared, 5'b0});  // x 992
  assign level             = r.sigma * KAPPA;

  always_comb begin
    v = r;

    case (r.phase)
      CLEAR: begin
        v       = '0;
        v.gaps  = 6'(LENGTH);
        v.phase = ACCEPT;
      end

      ACCEPT: if (s_axis_tvalid) begin
        v.sample         = s_axis_tdata[13:0];
        v.sample_squared = incoming_squared[26:0];
        v.available      = !s_axis_tuser;
        v.closes         = s_axis_tlast || &r.position;
        v.misframed      = s_axis_tlast != &r.position;
        v.phase          = UPDATE;
      end

      UPDATE: begin
        v.slot = r.slot + 2'd1;
        if (r.slot == 2'(DEPTH - 1)) begin
          if (r.available) begin
            v.energy = r.energy + 47'(r.sample_squared) * 47'(weights[r.position]);
            v.gaps   = r.gaps - 6'd1;
          end
          v.position = r.position + 5'd1;
          v.phase    = r.closes ? WEIGH : ACCEPT;
        end
      end

      WEIGH: begin
        v.target = 53'(r.energy) * 53'(r.gaps);
        v.digit  = 4'd15;
        v.phase  = SEARCH;
      end

      // The search takes 16 cycles, and the first 12 of them also count the overflows.
      SEARCH: begin
        if (43'(cost) <= r.target[52:10]) v.sigma = candidate;
        if (r.digit >= 4'(16 - ORDERS)) begin
          if (rounded != 21'(coefficient)) v.overflows = r.overflows + 4'd1;
          v.order = m_axis_tlast ? '0 : r.order + 4'd1;
        end
        v.digit = r.digit - 4'd1;
        if (r.digit == 0) v.phase = FINISH;
      end

      FINISH: begin
        v.threshold = level[31:30] != 0 ? '1 : level[29:14];
        if (v.threshold < FLOOR) v.threshold = FLOOR;
        v.phase = DELIVER;
      end

      DELIVER: if (m_axis_tready) begin
        if (m_axis_tlast) v.phase = CLEAR;
        else v.order = r.order + 4'd1;
      end

      default: v.phase = CLEAR;
    endcase

    if (!aresetn) v.phase = CLEAR;
  end

  always_ff @(posedge aclk) r <= v;

  assign s_axis_tready = r.phase == ACCEPT;
  assign m_axis_tvalid = r.phase == DELIVER;
  assign m_axis_tdata  = coefficient;
  assign m_axis_tuser  = {r.threshold, r.misframed, r.overflows != 0, magnitude > r.threshold};
  assign m_axis_tlast  = r.order == 4'(ORDERS - 1);
endmodule
