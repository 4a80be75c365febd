"""The root of the schema, and the way from a dotted path to its key."""

from dataclasses import dataclass, field, fields
from typing import Literal, NamedTuple

from hesjax.errors import InputError, suggest
from hesjax.inputs.weather.site import Site
from hesjax.model.goal import Goal
from hesjax.model.system import System
from hesjax.optimizers.catalogue import Optimizer
from hesjax.schema.keys import Key, keys_of

FORMAT = 1
SYSTEM_TABLES = tuple(part.name for part in fields(System))
COMPONENTS = tuple(part.name for part in fields(System) if part.default is None)
ENABLED = Key("enabled", bool, True, (), (bool,))
ONE_OF_A_KIND = "A study has at most one of each component: add up like units in one table."


@dataclass(frozen=True, kw_only=True)
class Tables(System):
    """The keys at the top of a study file."""

    format: Literal[1] = 1
    """Version of the study format."""
    name: str = "study"
    """Shown with the results; the file's name if left out."""
    stand_in: str | None = None
    """Says which figures are assumed or fitted. The text appears with every result."""
    site: Site = field(default_factory=Site)
    goal: Goal = field(default_factory=Goal)
    optimizer: Optimizer = field(default_factory=Optimizer)

    @property
    def system(self) -> System:
        return System(**{name: getattr(self, name) for name in SYSTEM_TABLES})


class Target(NamedTuple):
    """Where a path leads."""

    path: str  # of the table or the key
    key: Key
    inside: str = ""  # what is left of a path that goes on into a range or a source

    @property
    def holds_keys(self) -> bool:
        return self.key.table is not None or (self.key.is_mapping and self.path.rpartition(".")[2] == self.key.name)


def resolve(path: str) -> Target:
    table: type = Tables
    names = path.split(".")
    for depth, name in enumerate(names):
        known = keys_of(table) | ({"enabled": ENABLED} if depth == 1 and names[0] in COMPONENTS else {})
        if name not in known:
            raise InputError(_unknown(names[:depth], name, list(known)))
        key = known[name]
        if key.table is None:
            depth += 2 if key.is_mapping else 1
            return Target(".".join(names[:depth]), key, ".".join(names[depth:]))
        table = key.table
    return Target(path, key)


def _unknown(parents: list[str], name: str, known: list[str]) -> str:
    path = ".".join([*parents, name])
    singular = name.rstrip("0123456789_").removesuffix("s").replace("batterie", "battery")
    if not parents and singular in COMPONENTS:
        return f"[{name}] is not a table. {ONE_OF_A_KIND} Name it [{singular}]."
    hint = suggest(name, known if parents else [*known, "extends", "scenarios"])
    homes = [table for table, key in keys_of(Tables).items() if key.table and name in keys_of(key.table)]
    if len(homes) == 1 or (homes and not parents):
        hint = f"It belongs under [{homes[0]}]."
    elif parents and name in ("extends", "format", "name", "stand_in"):
        hint = "It belongs at the top of the file, before the first table."
    elif parents and hint.startswith("Did you mean "):
        hint = hint.replace("mean ", f"mean {'.'.join(parents)}.")
    return f"{path} is not a key. {hint}"
