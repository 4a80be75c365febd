"""From a file's bytes to its columns of numbers."""
