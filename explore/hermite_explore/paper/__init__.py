"""The paper's examples and figures, one experiment a file, each judged against the text."""
