"""How a dataclass declares a table of the study file. Every layer may import this one."""
