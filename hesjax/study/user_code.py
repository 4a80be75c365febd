"""Take a user's function from a Python file, named as FILE.py:NAME. Nothing here runs unless the user has asked."""

import re
import sys
from collections.abc import Mapping
from functools import lru_cache, update_wrapper
from pathlib import Path
from types import ModuleType
from typing import Any

from hesjax.errors import USERS_FILES, InputError, beginning_with, failure_in_users_file, suggest
from hesjax.inputs.tabular.files import fingerprint, read_bytes
from hesjax.model.strategies import IN_A_FILE
from hesjax.study.settings import Settings


class FileFunction:
    """A strategy that a saved study can name again."""

    def __init__(self, file: Path, name: str) -> None:
        function = taken_from(file, name)
        if not callable(function):
            raise InputError(f"{name} in {file.name} is not a function.")
        update_wrapper(self, function)  # with its initial_memory
        self.function, self.file, self.__name__, self.sha256 = function, file, name, fingerprint(read_bytes(file))

    def __call__(self, *args: Any) -> Any:
        return self.function(*args)


def not_allowed(strategy: str) -> str:
    return (
        f'dispatch.strategy = "{strategy}" would run a Python file. If you trust that file, add --allow-code; '
        "in Python, use load_study(study, allow_code=True)."
    )


def taken_from(file: Path, name: str | None) -> Any:
    """Without a name, the whole module."""
    if not file.is_file():
        raise InputError(f"There is no Python file {file}. Correct the path.")
    module = _module(file, read_bytes(file))
    if name is not None and not hasattr(module, name):
        own = [each for each, value in vars(module).items() if not isinstance(value, ModuleType) and each[0] != "_"]
        raise InputError(f"{file.name} defines no {name}. {suggest(name, own)}")
    return module if name is None else getattr(module, name)


@lru_cache(maxsize=64)
def _module(file: Path, source: bytes) -> ModuleType:
    """Its neighbours can be imported meanwhile. It is not left in `sys.modules`, so Dask sends its functions whole."""
    module = ModuleType(f"hesjax_user_{fingerprint(source)[:12]}")
    module.__file__ = str(file)
    USERS_FILES.add(str(file))
    sys.modules[module.__name__], sys.path[:0] = module, [str(file.parent)]
    try:
        exec(compile(source, file, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(failure_in_users_file(error) or f"{file.name} cannot be run: {error}. Correct it.") from error
    finally:
        del sys.modules[module.__name__]
        sys.path.remove(str(file.parent))
    return module


def with_strategies_loaded(settings: Settings) -> Settings:
    """With each strategy that the study or a scenario names in a Python file taken from it."""

    def loaded(path: str, value: Any, folder: Path) -> Any:
        if isinstance(value, Mapping):
            return {name: loaded(f"{path}.{name}", part, folder) for name, part in value.items()}
        if isinstance(value, list):
            return [loaded(path, part, folder) for part in value]
        if path.endswith("dispatch.strategy") and isinstance(value, str) and (named := re.match(IN_A_FILE, value)):
            return FileFunction((folder / named[1].replace("\\", "/")).resolve(), named[2])
        return value

    changed = dict(settings)
    for path, setting in settings.items():
        if path == "dispatch.strategy" or path.startswith("scenarios."):
            with beginning_with(f"{setting.layer.origin}: {path}"):
                changed[path] = setting._replace(value=loaded(path, setting.value, setting.layer.folder))
    return changed
