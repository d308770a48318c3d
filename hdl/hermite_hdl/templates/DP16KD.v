// The ECP5's block RAM as Yosys infers it: one clock, one port that writes, and no output
// registers. It is hermite-cs's model, and not Lattice's. A netlist that uses any other mode is
// refused before it gets here.
module hermite__DP16KD (
{%- for p in "AB" %}
  input CLK{{ p }}, CE{{ p }}, OCE{{ p }}, WE{{ p }}, RST{{ p }}, {{ bits("CS" + p, 3) }},
  input {{ bits("AD" + p, 14) }},
  input {{ bits("DI" + p, 18) }},
  output {{ bits("DO" + p, 18) }}{{ "," if loop.first }}
{%- endfor %}
);
  parameter DATA_WIDTH_A = 18, DATA_WIDTH_B = 18;
  parameter [127:0] WRITEMODE_A = "NORMAL", WRITEMODE_B = "NORMAL";
  // No value that is allowed for these changes what the cell does.
  parameter REGMODE_A = "", REGMODE_B = "", CSDECODE_A = "", CSDECODE_B = "", GSR = "";
  parameter CLKAMUX = "", CLKBMUX = "", RESETMODE = "", ASYNC_RESET_RELEASE = "";
{%- for n in range(64) %}
  parameter [319:0] INITVAL_{{ "%02X" % n }} = 0;
{%- endfor %}

  // A row is four bytes of nine bits. An INITVAL holds 16 half rows, each padded to 20 bits.
  reg [35:0] rows [0:511];
  reg [319:0] contents [0:63];
  integer i;
  initial begin
{%- for n in range(64) %}
    contents[{{ n }}] = INITVAL_{{ "%02X" % n }};
{%- endfor %}
    for (i = 0; i < 512; i = i + 1)
      rows[i] = {contents[i / 8][i % 8 * 40 + 20 +: 18], contents[i / 8][i % 8 * 40 +: 18]};
  end

  // Where in its row a word starts. Words of under nine bits leave out each byte's ninth.
  function [5:0] offset(input integer width, input [4:0] address);
    offset = width == 36 ? 0 : width == 18 ? 18 * address[4]
        : 9 * address[4:3] + (width == 9 ? 0 : address[2:0] / width * width);
  endfunction

  // In words of two or four bytes, the low bits of the address enable each byte's write.
  function [35:0] enabled(input integer width, input [3:0] address);
    enabled = width < 18 ? ~36'b0
        : { {9{address[3]}}, {9{address[2]}}, {9{address[1]}}, {9{address[0]}} };
  endfunction

  // At 36 bits, port A writes with both ports' data pins, and port B reads with both.
  wire [35:0] data_A = { {{ bits("DIB", 18) }}, {{ bits("DIA", 18) }} };
  wire [35:0] data_B = data_A >> 18;
  reg [35:0] read_A = 0, read_B = 0;
  assign { {{ bits("DOA", 18) }} } = DATA_WIDTH_B == 36 ? read_B[17:0] : read_A[17:0];
  assign { {{ bits("DOB", 18) }} } = DATA_WIDTH_B == 36 ? read_B[35:18] : read_B[17:0];
{% for p in "AB" %}
  localparam [35:0] WORD_{{ p }} = ~(~36'b0 << DATA_WIDTH_{{ p }});
  wire [13:0] address_{{ p }} = { {{ bits("AD" + p, 14) }} };
  wire [8:0] row_{{ p }} = address_{{ p }}[13:5];
  wire [5:0] offset_{{ p }} = offset(DATA_WIDTH_{{ p }}, address_{{ p }}[4:0]);
  wire [35:0] written_{{ p }} = CE{{ p }} && WE{{ p }} && !RST{{ p }}
      ? (WORD_{{ p }} & enabled(DATA_WIDTH_{{ p }}, address_{{ p }}[3:0])) << offset_{{ p }} : 36'b0;
{% endfor %}
{%- for p, other in ("AB", "BA") %}
  reg [35:0] old_{{ p }}, new_{{ p }}, spoilt_{{ p }};
  always @(posedge CLK{{ p }}) begin
    old_{{ p }} = rows[row_{{ p }}];
    new_{{ p }} = old_{{ p }} & ~written_{{ p }} | data_{{ p }} << offset_{{ p }} & written_{{ p }};
    // Bits that the other port is writing are undefined. They are inverted, so that their use shows.
    spoilt_{{ p }} = row_A == row_B ? written_{{ other }} : 36'b0;
    if (written_{{ p }} != 0) rows[row_{{ p }}] <= new_{{ p }};
    if (RST{{ p }})
      read_{{ p }} <= 0;
    else if (CE{{ p }} && (!WE{{ p }} || WRITEMODE_{{ p }} == "READBEFOREWRITE"))
      read_{{ p }} <= (old_{{ p }} ^ spoilt_{{ p }}) >> offset_{{ p }} & WORD_{{ p }};
    else if (CE{{ p }} && WRITEMODE_{{ p }} == "WRITETHROUGH")
      read_{{ p }} <= new_{{ p }} >> offset_{{ p }} & WORD_{{ p }};
  end
{% endfor -%}
endmodule
