"""Imports point down the layers, form no circle, and load slow libraries only when they are needed."""

import ast
import subprocess
import sys
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = [
    "cli",
    "analyses",
    "search",
    "assess",
    "results",
    "report",
    "study",
    "engine",
    "model optimizers",
    "inputs",
    "schema examples",
    "errors notes tracing version words",
]


def import_graph(package):
    """Each module's imports from the package: at the top, in functions, for type checking, and by `import_module`."""
    files = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(".__init__"): path
        for path in package.rglob("*.py")
    }

    def imported(path):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                for name in (f"{node.module}.{alias.name}" for alias in node.names):
                    yield name if name in files else node.module
            elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module"):
                yield getattr(node.args[0], "value", None)

    return {name: set(imported(path)) & set(files) for name, path in files.items()}


def circle_in(package):
    try:
        TopologicalSorter(import_graph(package)).prepare()
    except CycleError as error:
        return error.args[1]
    return []


def test_there_is_no_import_circle():
    assert circle_in(ROOT / "hesjax") == []


@pytest.mark.parametrize(
    "way_back", ["import toy.a", "def f():\n from toy import a", "def f():\n import_module('toy.a')"]
)
def test_a_circle_is_found_however_it_is_written(tmp_path, way_back):
    (tmp_path / "toy").mkdir()
    (tmp_path / "toy" / "a.py").write_text("from toy.b import f")
    (tmp_path / "toy" / "b.py").write_text(way_back)
    assert set(circle_in(tmp_path / "toy")) == {"toy.a", "toy.b"}


def test_imports_point_down_the_layers():
    depth = {name: level for level, names in enumerate(LAYERS) for name in names.split()}
    for module, others in import_graph(ROOT / "hesjax").items():
        if module not in ("hesjax", "hesjax.__main__"):
            for other in others - {"hesjax"}:
                own, theirs = module.split(".")[1], other.split(".")[1]
                assert theirs == own or depth[theirs] > depth[own], f"{module} imports {other}"


@pytest.mark.slow
def test_matplotlib_is_imported_only_to_draw():
    code = """
import sys, hesjax
for name in hesjax.__all__:
    getattr(hesjax, name)
result = hesjax.load_result("tests/fixtures/format-1/robust")
repr(result), result.to_dict(), result._repr_html_(), repr(result.plot)
print("matplotlib" in sys.modules)
"""
    ran = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert ran.stdout == "False\n", ran.stderr
