"""Pure ask-and-tell optimizers on the unit cube. They know nothing of energy."""
