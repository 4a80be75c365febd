"""How a result is shown: as plots, and as blocks of text in a terminal, on a page or in a paper."""
