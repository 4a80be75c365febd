"""Time stamps, clocks, gaps and whole years."""
