`line 1 "hermite_soak.sv" 0
// The player, with soak.cpp's lists in place of files. The `line keeps this file's scratch path
// out of the C++, by which builds are cached.
module {{ module }} (input wire clock);
  import "DPI-C" function longint hermite_take(input int list);
  import "DPI-C" function void hermite_give(input int list, input longint number);
  import "DPI-C" function void hermite_answer(input bit go_on);

{{ lists }}

{{ player }}

  task next_step;
    op = hermite_take(STEPS);
    flags = hermite_take(STEPS);
    count = hermite_take(STEPS);
    value = hermite_take(STEPS);
  endtask

  task next_stall;
    stall = hermite_take(STALLS + s);
  endtask

  task took_sample;
    hermite_give(ACCEPTED, cycle);
  endtask

  task took_word;
    hermite_give(WORDS + (SLOTS + 1) * s, cycle);
    for (int i = 0; i < SLOTS; i++) hermite_give(WORDS + (SLOTS + 1) * s + 1 + i, word[64*i +: 64]);
  endtask

  task took_reply;
    hermite_give(REPLIES, response);
    hermite_give(REPLIES, reply);
  endtask

  task took_reset;
    hermite_give(RESETS, cycle);
    hermite_give(RESETS, holding[0]);
  endtask

  task close_burst;
    hermite_answer(1);
  endtask

  task stop;
    hermite_give(FAULTS, fault);
    hermite_give(FAULTS, cycle);
    hermite_answer(0);
  endtask
endmodule
