"""The bundled studies."""

from pathlib import Path

from hesjax.errors import suggest

EXAMPLES = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}


def example_path(name: str) -> Path | None:
    return EXAMPLES.get(name)


def no_such_study(name: str) -> str:
    if name.endswith(".toml") or "/" in name:
        return f"The study file {name} does not exist. Check its path."
    return f"{name} is neither a study file nor an example. {suggest(name, EXAMPLES)}"
