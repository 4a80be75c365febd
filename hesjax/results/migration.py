"""What older releases stored, brought up to date."""

UNRECORDED = "unrecorded"  # the device of work that was stored in format 1
