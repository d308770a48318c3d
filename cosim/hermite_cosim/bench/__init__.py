"""The part that runs inside a simulator, under cocotb."""
