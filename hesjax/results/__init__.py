"""What the analyses return, and the run folder that stores it."""
