"""One design in float64: its limits, tables, baseline and warnings."""
