"""The strategies. Each has its own file or folder, `strategy.py` says what one holds, and `choice.py` lists them."""
