"""One file per component: its study table, its unit's equations, and its costs. `model/registry.py` lists them."""
