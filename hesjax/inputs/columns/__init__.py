"""From a table's columns to checked years: which columns, in which unit, and where their rows lie in time."""
