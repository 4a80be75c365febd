"""A tariff inside the kernel: its tables, the meter and the bill."""
