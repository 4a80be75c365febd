"""The analyses that the command line and the Python API offer."""
