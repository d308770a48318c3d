"""The largest sizes that a user can ask for."""

MIN_LENGTH = 2
MAX_LENGTH = 4096
MAX_RTL_LENGTH = 1024
MAX_UNIFORM_LENGTH = 1024

MAX_SOLVER_COMPONENTS = 32

MIN_WIDTH = 2
MAX_WIDTH = 64
# How far a format's binary point may lie from its word: keeps every square inside float64's range.
MAX_POINT = 128

# Frames times their length, in one file or one run: 400 MB as float64.
MAX_SAMPLES = 50_000_000
# Room for MAX_SAMPLES in numpy.savetxt's default format, the longest in common use.
MAX_FILE_BYTES = 30 * MAX_SAMPLES
MAX_WAV_BYTES = 4 * MAX_SAMPLES
MAX_LINE = 1_000_000
# As many as a spreadsheet has.
MAX_COLUMNS = 16_384
# The golden model squares and sums samples in float64.
MAX_MAGNITUDE = 1e100

MAX_TOML_BYTES = 1 << 16

# A datapath's variance can be as wide as a sum of squares times a ratio.
MAX_NODE_WIDTH = 256
MAX_ROM_WORDS = MAX_RTL_LENGTH**2
MAX_ROM_BYTES = 1 << 26
# Frames times M², when every node's codes are asked for.
MAX_NODE_PRODUCTS = 1 << 24

MAX_RUN_FRAMES = 1_000_000_000
MAX_REPLAY_BYTES = 1 << 26
MAX_SWEPT_CYCLES = 20_000
MAX_TIMEOUT = 10**9
MAX_SEED = 2**63 - 1

# A search runs the model on all its frames some hundred times.
MAX_INPUTS = 256
MAX_SEARCH_SAMPLES = 10_000_000
MAX_SWEEP_BASES = 64
MAX_SWEEP_POINTS = 100_000
MAX_JOBS = 256

# The front end decides on one pulse before the next can end.
MIN_TRIGGERED_LENGTH = 8
MAX_CONVERTER_WIDTH = 32
MAX_BASELINE_SAMPLES = 1 << 24

# The depths that one block RAM can have.
MIN_BANK = 256
MAX_BANK = 16384
