"""The stimulus of a core with a front end, which is sent streams and not frames."""
