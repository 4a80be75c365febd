"""Search tasks, how much effort each gets, and how workers share them."""
