"""Batching, devices and XLA settings: how the model and the optimizers run on a machine."""
