"""Read a tariff, from a file or from typed rows, into one form."""
