"""Print pip constraints that pin every library of hesjax and its dask extra to the lower bound in pyproject.toml."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["dask"]:
    print(re.sub(r"\[.*\]", "", requirement).replace(">=", "=="))  # a constraint may not name extras
