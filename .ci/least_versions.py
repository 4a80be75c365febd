"""Print pip constraints that pin every library of hesjax and its extras to the lower bound in pyproject.toml."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in [*project["dependencies"], *extras["dask"], *(each for each in extras["test"] if ">=" in each)]:
    print(re.sub(r"\[.*\]", "", requirement).replace(">=", "=="))  # a constraint may not name extras
