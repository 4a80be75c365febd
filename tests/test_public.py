"""The two promises: programs keep working, and stored files keep opening. A release may add to the pins, never cut."""

import inspect
from dataclasses import fields
from pathlib import Path
from typing import get_type_hints

import pytest
import typer

import hesjax
from hesjax.cli import app
from hesjax.model.registry import COLUMNS, METRICS
from hesjax.model.roles import DemandCharge, Dispatchable
from hesjax.results.loader import KINDS
from hesjax.schema.keys import Several, keys_of
from hesjax.study.study import Study
from hesjax.study.tables import top_level_keys
from hesjax.study.values import options_of

FIXTURES = Path(__file__).parent / "fixtures"


def parameters(name, function):
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        place = "keyword" if each.kind is each.KEYWORD_ONLY else position
        if not each.name.startswith("_") and each.name != "self":
            yield f"{name}({each.name}) {place} {'required' if each.default is each.empty else repr(each.default)}"


def study_keys(keys, prefix=""):
    for name, key in keys.items():
        if key.marked(Several):
            yield f"table {name}.NAME"
        elif key.table:
            yield from study_keys(keys_of(key.table), f"{prefix}{name}.")
        else:
            yield f"key {prefix}{name} {'required' if key.required else repr(key.default)}"
        yield from (f"option {prefix}{name} {option}" for option in options_of(key))
        for source in filter(None, [*key.sources, key.row]):
            yield from study_keys(keys_of(source), f"{source.__name__}:")


def public_surface():
    lines = [f"metric {name}" for name in METRICS] + list(study_keys(top_level_keys()))
    lines += [f"column {name}" for name in COLUMNS] + [f"Hour.generators[].{name}" for name in Dispatchable._fields]
    lines += [f"Hour.demand_charges[].{name}" for name in DemandCharge._fields]
    for module in hesjax, hesjax.optimizers:
        for name in module.__all__:
            member = getattr(module, name)
            lines.append(f"{module.__name__}.{name}")
            if callable(member) and member is not hesjax.InputError:
                lines += parameters(f"{module.__name__}.{name}", member)
    for owner in [hesjax.Hour, *KINDS.values()]:
        lines += [f"{owner.__name__}.{field.name}" for field in fields(owner) if not field.name.startswith("_")]
    for owner in [hesjax.Hour, *KINDS.values(), *(get_type_hints(kind.plot.fget)["return"] for kind in KINDS.values())]:
        for name, method in inspect.getmembers(owner, inspect.isfunction):
            if not name.startswith("_"):
                lines += [f"{owner.__name__}.{name}", *parameters(f"{owner.__name__}.{name}", method)]
    lines += [f"Study.{name}" for name in ("name", "ranges", "set") if hasattr(Study, name)]
    for name, subcommand in typer.main.get_command(app).commands.items():
        lines += [f"command {name} {flag}" for each in subcommand.params for flag in each.opts if flag.startswith("--")]
        lines.append(f"command {name}")
    return set(lines)


def test_the_public_surface_is_pinned():
    pinned, present = set((FIXTURES / "public.txt").read_text().splitlines()), public_surface()
    assert pinned - present == set(), "these were promised"
    assert present - pinned == set(), "add these to public.txt, if they are to be promised for good"


def test_a_study_of_format_1_gives_its_stored_result():
    stored = hesjax.load_result(FIXTURES / "format-1" / "optimize")
    again = hesjax.simulate(FIXTURES / "format-1" / "study.toml", stored.design)
    assert {name: again.metrics[name] for name in stored.metrics} == pytest.approx(stored.metrics, rel=1e-9)
