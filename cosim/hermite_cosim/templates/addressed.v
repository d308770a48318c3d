
// The design is loaded, started and read by address, and this makes a stream of that. One word,
// another in each frame, is read ahead of the rest and kept until its turn. After the first frames
// there are pauses between reads.
localparam LOADING = 0, STARTING = 1, STARTED = 2, WORKING = 3, PEEKING = 4, READING = 5, DRAINING = 6;
localparam RESULT_WORDS = {{ words }};
localparam READ_LATENCY = {{ read_latency }}, PLAIN_FRAMES = {{ plain_frames }};
reg [2:0] phase = LOADING;
reg [31:0] place = 0, arrived = 0, ahead = RESULT_WORDS - 1, plain_left = PLAIN_FRAMES;
reg [14:0] dice = 1;
reg [READ_LATENCY:0] asked = 0;
reg was_finished = 1, was_reset = 0;
// The level that a reset must give `finished`. That of an idle flag is learnt from the first reset.
reg at_rest = 0, knows_rest = {{ 1 if done_is_event else 0 }};

wire finished = {{ done }};
wire reading = phase == READING && (plain_left != 0 || place == 0 || dice[1:0] != 0);
wire [READ_LATENCY+1:0] asks = {asked, reading || phase == PEEKING};
wire arriving = asks[READ_LATENCY];
wire at_last_place = place == (phase == LOADING ? LENGTH : RESULT_WORDS) - 1;
wire steps_on = phase == LOADING && in_valid && in_ready || reading;

// While no word is meant, the address is that of another.
wire [31:0] write_address = phase == LOADING && in_valid ? sample_address : LENGTH - 1 - sample_address;
wire [31:0] read_address = phase == PEEKING ? ahead : reading ? place : RESULT_WORDS - 1 - place % RESULT_WORDS;
wire [31:0] address = phase == LOADING ? write_address : read_address;
wire start = phase == STARTING && !holds_start && !reset;
wire unstarted = phase == LOADING && place != 0 || phase == STARTING && holds_start;
wire answering = arriving && arrived != 0 && !reset;
{% for wire, width in nets.items() %}
reg [{{ width - 1 }}:0] {{ wire }}_kept;
wire [{{ width - 1 }}:0] {{ wire }}_answer = arrived == ahead + 1 ? {{ wire }}_kept : {{ wire }};
always @(posedge clock) if (arriving && arrived == 0) {{ wire }}_kept <= {{ wire }};
{% endfor %}
always @(posedge clock) begin
  dice <= {dice[13:0], dice[14] ^ dice[13]};
  asked <= asks;
  was_finished <= finished;
  was_reset <= reset;
  if (!reset && ^finished === 1'bx) breach(UNKNOWN_VALID, 0, 0);
  if (HAS_RESET && was_reset && !reset) begin
    if (knows_rest && finished != at_rest) breach(DONE_AFTER_RESET, 0, 0);
    {knows_rest, at_rest} <= {1'b1, finished};
  end
{%- if done_is_event %}
  if (unstarted && finished && !was_finished && !reset) breach(STRAY_DONE, 0, 0);
{%- endif %}
  if (steps_on) place <= at_last_place ? 0 : place + 1;
  if (steps_on && at_last_place || phase == WORKING && finished || phase == PEEKING)
    phase <= phase + 1;
  // A done that stays high from the last frame must fall first.
  if (start || phase == STARTED) phase <= finished ? STARTED : WORKING;
  if (arriving) arrived <= arrived + 1;
  if (arriving && arrived == RESULT_WORDS) begin
    {phase, arrived} <= 0;
    ahead <= (ahead + RESULT_WORDS - 1) % RESULT_WORDS;
    if (plain_left != 0) plain_left <= plain_left - 1;
  end
  if (reset) {phase, place, arrived, asked} <= 0;
end

