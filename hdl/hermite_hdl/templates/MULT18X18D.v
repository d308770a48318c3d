// The ECP5's multiplier as Yosys infers it, with no registers. It is hermite-cs's model, and not
// Lattice's. A netlist that uses any other mode is refused before it gets here.
module hermite__MULT18X18D (
  input {{ bits("A", 18) }},
  input {{ bits("B", 18) }},
  input {{ bits("C", 18) }},
  input SIGNEDA, SIGNEDB, SOURCEA, SOURCEB,
  output {{ bits("P", 36) }}
);
  wire signed [18:0] a = {SIGNEDA & A17, {{ bits("A", 18) }}};
  wire signed [18:0] b = {SIGNEDB & B17, {{ bits("B", 18) }}};
  wire signed [35:0] product = a * b;
  assign { {{ bits("P", 36) }} } = product;
endmodule
