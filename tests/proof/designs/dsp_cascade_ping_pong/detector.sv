// A detector for M = 80, built like a semi-parallel symmetric FIR filter on a column of DSP slices.
//
// Five slices each fold a pair of samples in their pre-adder, and pass a partial sum up the cascade.
// A sixth adds the eight beats of an order. It starts from half an LSB, and a pattern detector clears
// the last bit on a tie, which rounds half-even. Samples wait in ping-pong buffers. A non-restoring
// divider forms the variance, the root takes two bits a cycle, and sigma saturates at 1/2.

module cascade_tap #(
    parameter int TAP = 0
) (
    input  logic               clk,
    input  logic               write,
    input  logic               write_far,      // the sample is from the frame's second half
    input  logic        [ 3:0] write_address,  // page, beat
    input  logic signed [11:0] write_data,
    input  logic               page,
    input  logic        [ 6:0] order,
    input  logic        [ 2:0] beat,
    input  logic signed [31:0] pcin,
    output logic signed [31:0] pcout
);
  logic signed [13:0] rom[80*40];
  initial $readmemh("half_basis.mem", rom);

  logic signed [11:0] near_ram[16], far_ram[16];
  always_ff @(posedge clk) begin
    if (write && !write_far) near_ram[write_address] <= write_data;
    if (write && write_far) far_ram[write_address] <= write_data;
  end

  logic signed [11:0] a, d;
  logic signed [12:0] ad;
  logic signed [13:0] b1, b2;
  logic signed [26:0] m;
  logic subtract;
  always_ff @(posedge clk) begin
    d <= near_ram[{page, beat}];
    a <= far_ram[{page, beat}];
    b1 <= rom[12'(order)*12'd40+12'(8*TAP)+12'(beat)];
    subtract <= order[0];

    ad <= subtract ? 13'(d) - 13'(a) : 13'(d) + 13'(a);
    b2 <= b1;

    m <= ad * b2;

    pcout <= pcin + 32'(m);
  end
endmodule

// sigma = floor(sqrt(64 gaps energy / (80 * 79))), saturated. The inputs are read at `start`.
module noise_level (
    input  logic        clk,
    input  logic        srst,
    input  logic        start,
    input  logic [ 6:0] gaps,
    input  logic [37:0] energy,
    output logic        done,
    output logic [13:0] sigma
);
  localparam logic signed [14:0] DIVISOR = 80 * 79;

  typedef struct packed {
    logic [15:0] remainder;
    logic [13:0] root;
  } root_t;

  function automatic root_t root_step(root_t now, logic [1:0] pair);
    logic [18:0] difference;
    difference = {1'b0, now.remainder, pair} - {3'b0, now.root, 2'b01};
    if (difference[18]) return {now.remainder[13:0], pair, now.root[12:0], 1'b0};
    return {difference[15:0], now.root[12:0], 1'b1};
  endfunction

  enum logic [1:0] {IDLE, DIVIDE, CHECK, ROOT} state;
  logic        [ 5:0] count;
  logic        [50:0] quotient;  // the dividend leaves at the top as the quotient enters
  logic signed [14:0] partial, shifted, next_partial;
  logic               too_large;
  root_t              work;

  assign shifted = {partial[13:0], quotient[50]};
  assign next_partial = partial[14] ? shifted + DIVISOR : shifted - DIVISOR;
  assign sigma = work.root | {14{too_large}};

  always_ff @(posedge clk) begin
    done <= 1'b0;
    case (state)
      IDLE:
      if (start) begin
        quotient <= {45'(energy) * 45'(gaps), 6'b0};
        partial <= '0;
        count <= 6'd50;
        state <= DIVIDE;
      end
      DIVIDE: begin
        partial <= next_partial;
        quotient <= {quotient[49:0], ~next_partial[14]};
        count <= count - 1'b1;
        if (count == 0) state <= CHECK;
      end
      CHECK: begin
        too_large <= |quotient[50:28];
        work <= '0;
        count <= 6'd6;
        state <= ROOT;
      end
      ROOT: begin
        work <= root_step(root_step(work, quotient[27:26]), quotient[25:24]);
        quotient <= quotient << 4;
        count <= count - 1'b1;
        if (count == 0) begin
          done  <= 1'b1;
          state <= IDLE;
        end
      end
    endcase
    if (srst) begin
      state <= IDLE;
      done  <= 1'b0;
    end
  end
endmodule

module detector (
    input  logic               clk,
    input  logic               srst,
    input  logic               din_valid,
    output logic               din_ready,
    input  logic signed [11:0] din,
    input  logic               din_lost,
    output logic               dout_valid,
    input  logic               dout_ready,
    output logic               dout_last,
    output logic signed [15:0] dout,
    output logic        [15:0] dout_level,
    output logic               dout_above,
    output logic               dout_clipped
);
  localparam int M = 80, TAPS = 5, LATENCY = TAPS + 3;
  localparam logic [11:0] KAPPA = 12'd1960;
  localparam logic [15:0] FLOOR = 16'd4;

  enum logic [2:0] {WAIT, RUN, DRAIN, SCALE, SEND} state;

  // ---- The ping-pong buffers. The position runs up to the middle, and down again.
  logic [1:0] full;
  logic write_page, read_page, far, release_page;
  logic [5:0] position;
  logic [6:0] lost, page_gaps[2];
  wire write = din_valid && din_ready;
  assign din_ready = !full[write_page];

  always_ff @(posedge clk)
    if (srst) begin
      {full, write_page, read_page, far, position, lost} <= '0;
    end else begin
      if (write) begin
        lost <= lost + 7'(din_lost);
        if (!far) begin
          if (position == 6'(M / 2 - 1)) far <= 1'b1;
          else position <= position + 1'b1;
        end else if (position != 0) position <= position - 1'b1;
        else begin
          page_gaps[write_page] <= lost + 7'(din_lost);
          full[write_page] <= 1'b1;
          write_page <= !write_page;
          far <= 1'b0;
          lost <= '0;
        end
      end
      if (release_page) begin
        full[read_page] <= 1'b0;
        read_page <= !read_page;
      end
    end

  // ---- The cascade. Each tap runs a cycle behind the one below it.
  typedef struct packed {
    logic       valid;
    logic [6:0] order;
    logic [2:0] beat;
  } slot_t;

  logic [9:0] step;
  slot_t slot[LATENCY+1];
  always_ff @(posedge clk) begin
    slot[0] <= {state == RUN, step};
    for (int i = 1; i <= LATENCY; i++) slot[i] <= slot[i-1];
    if (srst) for (int i = 0; i <= LATENCY; i++) slot[i].valid <= 1'b0;
  end

  wire signed [31:0] cascade[TAPS+1];
  assign cascade[0] = '0;
  for (genvar t = 0; t < TAPS; t++) begin : taps
    cascade_tap #(.TAP(t)) tap (
        .clk,
        .write(write && position[5:3] == 3'(t)),
        .write_far(far),
        .write_address({write_page, position[2:0]}),
        .write_data(din_lost ? 12'sd0 : din),
        .page(read_page),
        .order(slot[t].order),
        .beat(slot[t].beat),
        .pcin(cascade[t]),
        .pcout(cascade[t+1])
    );
  end

  // ---- Accumulate, round, saturate and square.
  logic signed [31:0] total, square;
  logic signed [19:0] rounded;
  logic signed [15:0] coefficient, results[M];
  logic [37:0] energy;
  logic [3:0] valid, last;  // of total, rounded, coefficient and square
  logic [6:0] result_address;
  logic energy_done;
  wire tie = total[11:0] == 0;
  wire fits = rounded[19:15] == '0 || rounded[19:15] == '1;

  always_ff @(posedge clk) begin
    valid <= {valid[2:0], slot[LATENCY].valid && &slot[LATENCY].beat};
    last <= {last[2:0], slot[LATENCY].order == 7'(M - 1)};
    energy_done <= valid[3] && last[3];

    total <= (slot[LATENCY].beat == 0 ? 32'sd2048 : total) + cascade[TAPS];
    rounded <= {total[31:13], total[12] & ~tie};
    coefficient <= fits ? rounded[15:0] : {rounded[19], {15{~rounded[19]}}};
    square <= coefficient * coefficient;

    if (valid[1] && !fits) dout_clipped <= 1'b1;
    if (valid[2]) begin
      results[result_address] <= coefficient;
      result_address <= result_address + 1'b1;
    end
    if (valid[3]) energy <= energy + 38'(square[30:0]);
    if (state == WAIT) {dout_clipped, result_address, energy} <= '0;
    if (srst) {valid, energy_done} <= '0;
  end
  assign release_page = energy_done;

  // ---- The threshold, and the output.
  logic sigma_done;
  logic [13:0] sigma;
  noise_level noise (
      .clk, .srst, .start(energy_done), .gaps(page_gaps[read_page]), .energy,
      .done(sigma_done), .sigma
  );

  logic [25:0] scaled;
  logic [ 6:0] send;
  always_ff @(posedge clk) begin
    case (state)
      WAIT: if (full[read_page]) state <= RUN;
      RUN:
      if (step == 10'(8 * M - 1)) begin
        step  <= '0;
        state <= DRAIN;
      end else step <= step + 1'b1;
      DRAIN:
      if (sigma_done) begin
        scaled <= sigma * KAPPA;
        state  <= SCALE;
      end
      SCALE: begin
        dout_level <= 16'(scaled[25:12]) < FLOOR ? FLOOR : 16'(scaled[25:12]);
        send <= '0;
        state <= SEND;
      end
      SEND:
      if (dout_ready) begin
        if (dout_last) state <= WAIT;
        else send <= send + 1'b1;
      end
      default: state <= WAIT;
    endcase
    if (srst) begin
      state <= WAIT;
      step  <= '0;
    end
  end

  wire signed [16:0] level = {1'b0, dout_level};
  assign dout_valid = state == SEND;
  assign dout_last = send == 7'(M - 1);
  assign dout = results[send];
  assign dout_above = 17'(dout) > level || 17'(dout) < -level;
endmodule
