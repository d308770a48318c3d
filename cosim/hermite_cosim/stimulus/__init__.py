"""What is sent to a design: frames, arithmetic corners, and traffic on its ports."""
