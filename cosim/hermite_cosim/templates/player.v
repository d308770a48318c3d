  // ---- The player: it carries out steps, takes words, and holds the design to the stream protocol.
  // The module around it gives the clocks, and the tasks next_step, next_stall, took_sample,
  // took_word, took_reply, took_reset, close_burst, lost_word and stop.

{{ constants }}

  // What the design is given. Only these change on the clock's edge, as registers do.
  reg reset = 1;
{%- for other in other_clocks if other.reset != "reset" %}
  reg {{ other.reset }} = 1;
{%- endfor %}
  reg in_valid = 0, in_missing = 0, in_first = 0, in_last = 0;
  reg [63:0] in_sample = 0;
  reg [STREAMS-1:0] granted = {STREAMS{1'b1}}, eager = 0, offered = 0;
  wire [STREAMS-1:0] out_ready = granted | eager & ~offered;
{%- if control %}
  reg awvalid = 0, wvalid = 0, bready = 0, arvalid = 0, rready = 0;
  reg [31:0] awaddr = 0, araddr = 0, wdata = 0;
  reg [3:0] wstrb = 0;
  // The design gets these half a cycle later, so that an output which follows one of them shows.
  reg bus_awvalid = 0, bus_wvalid = 0, bus_bready = 0, bus_arvalid = 0, bus_rready = 0;
  reg [31:0] bus_awaddr = 0, bus_araddr = 0, bus_wdata = 0;
  reg [3:0] bus_wstrb = 0;
{%- endif %}
{%- if addressed %}
  reg [31:0] sample_address = 0;
  reg holds_start = 0;
{%- endif %}

  // What it answers. `word` holds 64 bits for each signal of output stream `s`.
  wire in_ready;
  wire [STREAMS-1:0] out_valid;
{%- if control %}
  wire awready, wready, bvalid, arready, rvalid;
  wire [1:0] bresp, rresp;
  wire [31:0] rdata;
{%- endif %}
  reg [64*SLOTS-1:0] word = 0;
  integer s = 0;
  reg [STREAMS-1:0] holding = 0;

  // Slices are shifted into an input port from this. Not every simulator widens a connection first.
`ifdef VERILATOR
  localparam BLANK = 1'b0;
`else
  localparam BLANK = {{ widest }}'b0;
`endif

{{ wiring }}

  // The step in hand. The first is the reset at power-up.
  reg [3:0] op = RESET, flags = 0;
  integer count = POWER_UP_CYCLES;
  reg [63:0] value = 0;
  integer timer = POWER_UP_CYCLES + 1;
  reg done = 0;

  reg [63:0] cycle = 0, moved = 0, first_frame_in = 0;
  integer first_samples = 0, latency = 0, slot = 0;
  integer reset_cycles = RESET_CYCLES, reset_edges = 0;
{%- for other in other_clocks %}
  integer {{ other.edges }} = 0;
{%- endfor %}
  integer fault = 0;
  reg stopped = 0;
  integer stall = 0;
{%- if drains %}
  integer quiet_cycles = 0;
{%- endif %}

  // The register access that was last answered: its number and its step, then the answer.
  integer accesses = 0, answered_access = 0;
  reg [3:0] answered_op = 0, answered_flags = 0;
  reg [31:0] answered_address = 0, answered_value = 0, reply = 0;
  reg [1:0] response = 0;

  integer due [0:STREAMS-1], taken [0:STREAMS-1], stalled [0:STREAMS-1], waiting [0:STREAMS-1];
  reg [64*SLOTS-1:0] held [0:STREAMS-1];
  integer each;
  initial for (each = 0; each < STREAMS; each = each + 1) begin
    due[each] = 0;
    taken[each] = 0;
    stalled[each] = 0;
    waiting[each] = 0;
  end

  task breach(input integer kind, input integer stream, input integer where);
    if (fault == 0) fault = kind << 16 | stream << 8 | where;
  endtask

  task next_wait;
    begin
      stall = 0;
      if (taken[s] < due[s]) next_stall;
      if (stall == LONG_STALL) waiting[s] = LONG_STALL_FRAMES * (latency + LENGTH);
      else waiting[s] = stall < 0 ? -stall : stall;
    end
  endtask

  task await_word;
    begin
      next_wait;
      stalled[s] = waiting[s];
      granted[s] <= stall == 0;
      eager[s] <= stall < 0;
    end
  endtask

  task check_word;
    begin
      moved = cycle;
      read_word;
      if (^word === 1'bx || holding[s] && word !== held[s])
        for (slot = 0; slot < SLOTS; slot = slot + 1)
          if (^word[64*slot +: 64] === 1'bx) breach(UNKNOWN_WORD, s, slot);
          else if (holding[s] && word[64*slot +: 64] !== held[s][64*slot +: 64])
            breach(CHANGED, s, slot);
      watch_sidebands;
    end
  endtask

  task take_word;
    begin
      if (s == 0 && latency == 0 && first_samples == LENGTH) latency = cycle - first_frame_in;
      if (taken[s] == due[s]) breach(SURPLUS, s, 0);
      took_word;
      taken[s] = taken[s] + 1;
    end
  endtask

  task watch_word;
    begin
      check_word;
      holding[s] = !out_ready[s];
      if (holding[s]) begin
        held[s] = word;
        waiting[s] = waiting[s] - 1;
        granted[s] <= waiting[s] == 0;
        eager[s] <= 0;
      end else begin
        take_word;
        await_word;
      end
    end
  endtask

  // `edges` are those of the output's clock for which the reset has lasted. A synchronous reset
  // needs one to take hold.
  task watch_output(input integer stream, input in_reset, input integer edges);
    begin
      s = stream;
      if (out_valid[s] !== 1'b0 && edges >= reset_cycles) breach(VALID_IN_RESET, s, 0);
      else if (HAS_RESET && in_reset) holding[s] = 0;
      else if (out_valid[s] === 1'b1) watch_word;
      else if (out_valid[s] !== 1'b0) breach(UNKNOWN_VALID, s, 0);
      else if (holding[s]) breach(VALID_FELL, s, 0);
    end
  endtask
{%- if ready_cycles %}

{% include "player_ready_cycles.v" %}
{%- endif %}

  // The words that a reset dropped have their stalls too.
  task skip_lost_words;
    for (s = 0; s < STREAMS; s = s + 1)
      while (taken[s] < due[s] && !stopped) begin
        lost_word;
        taken[s] = taken[s] + 1;
        if (taken[s] < due[s]) next_stall;
      end
  endtask

  // While valid is low, the port carries junk.
  task offer(input valid);
    begin
      in_valid <= valid;
      in_sample <= valid ? value : ~value;
      in_missing <= flags[0] == valid;
      in_first <= flags[3] == valid;
      in_last <= flags[1] == valid;
    end
  endtask
{% if control %}
{% include "player_control.v" %}
{%- endif %}
  task begin_step;
    begin
      done = 0;
      timer = 0;
      moved = cycle;
      case (op)
        SAMPLE: begin
          timer = count;
          offer(timer == 0);
        end
        EXPECT: begin
          s = flags;
          due[s] = count;
          taken[s] = 0;
{%- if ready_cycles %}
          if (ONLY_WHEN_READY[s]) open_burst;
          else await_word;
{%- else %}
          await_word;
{%- endif %}
          done = 1;
        end
        AWAIT: done = taken[flags] >= count;
        PAUSE: begin
          timer = (value * latency + SHARE_UNIT / 2) / SHARE_UNIT;
          timer = timer + count;
          done = timer <= 0;
        end
{%- if drains %}
        DRAIN: begin
          quiet_cycles = (value * latency + SHARE_UNIT / 2) / SHARE_UNIT + count;
          timer = quiet_cycles;
        end
{%- endif %}
        RESET: begin
          took_reset;
          reset <= 1;
{%- for other in other_clocks %}
          {{ other.edges }} = 0;
{%- endfor %}
{%- if control %}
          withdraw_requests;
{%- endif %}
          timer = count + 1;
        end
{%- if control %}
        WRITE, READ, POLL: begin
          accesses = accesses + 1;
          requested = 0;
          access;
        end
{%- endif %}
{%- if addressed %}
        ADDRESS: begin
          sample_address <= count;
          holds_start <= flags[0];
          done = 1;
        end
{%- endif %}
{%- if other_clocks %}
        CLOCK: begin
          half_periods[32 * (flags - 1) +: 32] = count;
          done = 1;
        end
{%- endif %}
        CLOSE: begin
          close_burst;
          skip_lost_words;
          done = 1;
        end
        default: stopped = 1;
      endcase
    end
  endtask

  task continue_step;
    if (timer > 0) begin
{%- if drains %}
      if (op == DRAIN && out_valid !== 0) timer = quiet_cycles;
{%- endif %}
      timer = timer - 1;
{%- for other in other_clocks %}
      // A reset lasts as many cycles of {{ other.clock }}, and its step until that has let it go.
      if (op == RESET && HAS_RESET && timer == 1 && reset && {{ other.edges }} < count) timer = 2;
      if (op == RESET && HAS_RESET && timer == 0 && {{ other.reset }}) timer = 1;
{%- endfor %}
      if (op != POLL) moved = cycle;
      if (op == RESET && timer == 1) reset <= 0;
      if (timer == 0) begin
        if (op == SAMPLE) offer(1);
        else done = op != POLL;
      end
    end else if (op == SAMPLE) begin
      if (in_ready === 1'b1) begin
        if (first_samples < LENGTH) begin
          first_samples = first_samples + 1;
          first_frame_in = cycle;
        end
{%- if ready_cycles %}
        if (flags[2] && frame_in == 0) frame_in = cycle;
{%- endif %}
        in_valid <= 0;
        took_sample;
        done = 1;
      end else if (in_ready !== 1'b0) breach(UNKNOWN_READY, 0, 0);
    end else if (op == AWAIT) done = taken[flags] >= count;
{%- if control %}
    else access;
{%- endif %}
  endtask

  // An eager ready is high until it sees valid, and falls before the edge that would take the word.
{%- for output in outputs %}
  always @(negedge {{ output.clock }}) offered[{{ loop.index0 }}] <= out_valid[{{ loop.index0 }}];
{%- endfor %}
{%- for other in other_clocks %}

  // No two clocks ever change together, so their blocks can share the player's variables.
  always @(posedge {{ other.clock }}) if (!stopped) begin
{%- for output in outputs if output.clock == other.clock %}
    {{ output.watch }}
{%- endfor %}
    {{ other.edges }} = HAS_RESET && {{ other.reset }} ? {{ other.edges }} + 1 : 0;
{%- if other.reset != "reset" %}
    {{ other.reset }} <= reset;
{%- endif %}
  end
{%- endfor %}

  always @(posedge clock) if (!stopped) begin
{%- for output in outputs if output.clock == "clock" %}
    {{ output.watch }}
{%- endfor %}
{%- if control %}
    watch_paths;
    watch_responses;
    deliver_requests;
{%- endif %}
    reset_edges = HAS_RESET && reset ? reset_edges + 1 : 0;
    if (!done) continue_step;
    while (done && fault == 0 && !stopped) begin
      next_step;
      begin_step;
    end
{%- if control %}
    await_responses;
{%- endif %}
    if (cycle - moved > TIMEOUT_CYCLES) breach(HANG, 0, 0);
    if (fault != 0) stopped = 1;
    if (stopped) stop;
    cycle = cycle + 1;
  end
