"""Years of 365 days, steps, clocks and gaps. Nothing here knows of files or tables."""
