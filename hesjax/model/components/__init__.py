"""One file per component: its study table, its equations and its cost items."""
