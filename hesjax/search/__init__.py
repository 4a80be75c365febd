"""Search tasks, how workers share them, and the cells of a sweep."""
