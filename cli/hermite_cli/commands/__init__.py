"""One module for each command: parse, call the library, render.

The heavy libraries are imported inside the commands, so that a start is quick.
"""
