"""Dispatch with perfect foresight: a backward scan plans the year, and an ordinary strategy follows the plan."""
