`include "sizes.svh"

package transform_pkg;
  typedef logic signed [`SAMPLE_BITS-1:0] sample_t;  // Q3.13
  typedef logic signed [`BASIS_BITS-1:0] basis_t;  // Q1.17
  typedef logic signed [`COEFFICIENT_BITS-1:0] coefficient_t;  // Q6.18
  typedef enum logic [1:0] {LOAD, MULTIPLY, SEND} state_t;
  typedef struct packed {
    logic enable;
    logic [1:0] attenuation;
  } settings_t;

  localparam int DROPPED_BITS = 12;
endpackage
