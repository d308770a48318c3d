
// The design is loaded, started and read by address, and this makes a stream of that. After the
// first frames it pauses between reads, and reads every other frame backward, to send it later.
localparam LOADING = 0, STARTING = 1, STARTED = 2, WORKING = 3, READING = 4, DRAINING = 5, SENDING = 6;
localparam READ_LATENCY = {{ read_latency }}, PLAIN_FRAMES = {{ plain_frames }};
reg [2:0] phase = LOADING;
reg [31:0] place = 0, arrived = 0, plain_left = PLAIN_FRAMES;
reg [14:0] dice = 1;
reg backward = 0;
reg [READ_LATENCY:0] asked = 0;

wire finished = {{ done }};
wire asking = phase == READING && (plain_left != 0 || dice[1:0] != 0);
wire [READ_LATENCY+1:0] asks = {asked, asking};
wire arriving = asks[READ_LATENCY];
wire steps_on = phase == LOADING && in_valid && in_ready || asking || phase == SENDING;

// While no word is meant, the address is that of another.
wire [31:0] address = (phase == LOADING ? in_valid : asking != backward) ? place : LENGTH - 1 - place;
wire start = phase == STARTING && !reset;
wire answering = (backward ? phase == SENDING : arriving) && !reset;
{% for wire, width in nets.items() %}
reg [{{ width - 1 }}:0] {{ wire }}_kept [0:LENGTH-1];
wire [{{ width - 1 }}:0] {{ wire }}_answer = backward ? {{ wire }}_kept[place] : {{ wire }};
always @(posedge clock) if (arriving) {{ wire }}_kept[LENGTH - 1 - arrived] <= {{ wire }};
{% endfor %}
always @(posedge clock) begin
  dice <= {dice[13:0], dice[14] ^ dice[13]};
  asked <= asks;
  if (steps_on) place <= (place + 1) % LENGTH;
  if (steps_on && place == LENGTH - 1) phase <= phase == SENDING ? LOADING : phase + 1;
  // A done that stays high from the last frame must fall first.
  if (phase == STARTING || phase == STARTED) phase <= finished ? STARTED : WORKING;
  if (phase == WORKING && finished) begin
    phase <= READING;
    backward <= plain_left == 0 && !backward;
  end
  if (arriving) arrived <= (arrived + 1) % LENGTH;
  if (arriving && arrived == LENGTH - 1) begin
    phase <= backward ? SENDING : LOADING;
    if (plain_left != 0) plain_left <= plain_left - 1;
  end
  if (reset) {phase, place, arrived, asked} <= 0;
end

