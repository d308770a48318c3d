// What makes the detector's properties inductive. Each lemma is asserted, never assumed, so a
// wrong one can fail the proof but cannot weaken it. They are written for M = 4 and two lanes.
localparam L = `LANES;

// A word's place counts from the first word of the oldest frame inside. `at_x` is the place of
// the next word to enter x: that of the stage after it, plus what x holds.
wire [3:0] groups_closing = $countones({
  core.transform.closed_0, core.transform.closed_1, core.transform.closed_2,
  core.transform.closed_3, core.transform.closed_4, core.transform.closed_5,
  core.transform.closed_6, core.transform.closed_7
});
wire [1:0] buffers = core.transform.fold.full + core.transform.fold.both_full;
wire [1:0] loaded = core.transform.fold.mirrored ? M - 1 - core.transform.fold.write_index
                                                 : core.transform.fold.write_index;
wire [5:0] at_port = order + core.port.register.output_valid + core.port.parked;
wire [5:0] at_word = at_port + core.store.word.output_valid;
wire [5:0] at_store = at_word + core.store.words.words.inner_level + core.store.words.words.r_rdy;
wire [5:0] at_fifo = at_store + core.transform.words.words.inner_level
                              + core.transform.words.words.r_rdy;
wire [5:0] at_cast = at_fifo + core.transform.waiting;
wire [5:0] at_lanes = at_cast + L * groups_closing;
wire [5:0] at_fold = (at_lanes / M + buffers) * M + loaded;
wire [5:0] at_framer = at_fold + core.framer.register.output_valid;

function last(input [1:0] place);
  last = place == M - 1;
endfunction

// A SyncFIFOBuffered. Its oldest word is at `first`, and a word's top bit is `last`.
`define FIFO(name, first, storage, r_data, r_rdy, consume, produce, level) \
  if (1) begin : name \
    localparam WIDTH = $bits(r_data), DEPTH = $bits(storage) / WIDTH; \
    wire [5:0] end_slot = consume + level; \
    always @* assert (consume < DEPTH && produce < DEPTH && level <= DEPTH); \
    always @* assert (produce == end_slot || produce + DEPTH == end_slot); \
    always @* if (r_rdy) assert (r_data[WIDTH-1] == last(first)); \
    for (genvar slot = 0; slot < DEPTH; slot++) begin : slots \
      wire [5:0] age = slot - consume + (slot < consume ? DEPTH : 0); \
      always @* if (age < level) assert (storage[(slot+1)*WIDTH-1] == last(first + r_rdy + age)); \
    end \
  end

// `add_step_counter` is in one state at a time, and its input stays until it has finished.
`define STEPS(offered, idle, running, done, step, steps) \
  always @* assert ($onehot({idle, running, done}) && (idle || offered)); \
  always @* assert (step < (running ? steps : 1));

// Framer
always @* begin
  assert (core.framer.index == at_framer % M);
  assert (core.framer.first == (at_framer % M == 0) && core.framer.last == last(at_framer));
  if (core.framer.padding) assert (!core.framer.first && !index && pending == at_framer / M + 1);
  else assert (at_framer == pending * M + index);
  if (core.framer.register.output_valid)
    assert (core.framer.register.output_last == last(at_fold));
end

// Transform
localparam ROOM = $bits(core.transform.words.words.storage) / (C + 2);
always @* begin
  if (core.transform.fold.both_full) assert (core.transform.fold.full && loaded == 0);
  assert (core.transform.lanes_address == {at_lanes[1], core.transform.fold_index} && at_lanes % L == 0);
  assert (core.transform.group[0] == at_lanes[1] && core.transform.last_group == at_lanes[1]);
  assert (core.transform.last_term == core.transform.fold_index);
  assert (core.transform.fold.full || core.transform.lanes_address == 0);
  assert (core.transform.room + at_lanes == at_store + ROOM);
  assert (core.transform.waiting <= L);
  if (core.transform.waiting) assert (core.transform.ending == (at_cast % M == 0));
  assert (core.transform.frames.words.inner_level + core.transform.frames.words.r_rdy
          == at_fold / M - at_store / M);
end
`FIFO(casts, at_store, core.transform.words.words.storage,
      core.transform.words.words.r_data, core.transform.words.words.r_rdy,
      core.transform.words.words.consume, core.transform.words.words.produce,
      core.transform.words.words.inner_level)

// Energy, sigma and threshold
wire [2:0] frames_closing = $countones({
  core.energy.closed_0, core.energy.closed_1, core.energy.closed_2, core.energy.closed_3
});
always @* begin
  assert (core.energy.claimed == core.energy.output_valid + frames_closing);
  assert (at_store / M == at_port / M + core.store.held.output_valid + core.energy.claimed);
end
`STEPS(core.energy.output_valid, core.sigma.product.idle, core.sigma.product.running,
       core.sigma.product.output_valid, core.sigma.product.step, 3)
`STEPS(core.sigma.product.output_valid, core.sigma.root.idle, core.sigma.root.running,
       core.sigma.root.output_valid, core.sigma.root.step, 3)
`STEPS(core.sigma.root.output_valid, core.threshold.product.idle, core.threshold.product.running,
       core.threshold.product.output_valid, core.threshold.product.step, 2)
`STEPS(core.threshold.product.output_valid, core.threshold.idle, core.threshold.running,
       core.threshold.output_valid, core.threshold.step, 1)

// Store and port
`FIFO(stored, at_word, core.store.words.words.storage,
      core.store.words.words.r_data, core.store.words.words.r_rdy,
      core.store.words.words.consume, core.store.words.words.produce,
      core.store.words.words.inner_level)
wire [1:0] next_order = order + 1;
always @* begin
  assert (core.store.order == at_port % M && (core.store.held.output_valid || at_port % M == 0));
  if (core.store.word.output_valid)
    assert (core.store.word.output_last == last(at_port));
  if (core.port.register.output_valid)
    assert (core.port.register.output_order == order
            && core.port.register.output_last == last(order));
  else assert (!core.port.parked);
  if (core.port.parked)
    assert (core.port.spare_order == next_order && core.port.spare_last == last(next_order));
end

// How far the oldest frame has come, by the time that the output has been silent for so long.
always @* if (!at_port && !core.store.held.output_valid) begin
  if (silent >= 8) assert (at_lanes >= M);
  if (silent >= 16) assert (at_cast >= M);
  if (silent >= 24) assert (core.energy.output_valid);
  if (silent >= 32) assert (core.sigma.root.output_valid);
end
