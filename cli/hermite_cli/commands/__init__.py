"""One module for each command, which calls the library and renders its result."""
