"""A core on an FPGA: the families, the estimate of its resources, and its synthesis."""
