"""What makes a failure quick to debug: the few frames that cause it, their file and their waves."""
