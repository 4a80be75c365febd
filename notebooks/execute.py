"""Run every notebook with short searches, and fail on any error. With --save, run them in full and keep the outputs."""

import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

SHORTENING = "import pytest, tests.compiling, tests.support; tests.support.shorten_searches(pytest.MonkeyPatch())"

if __name__ == "__main__":
    folder, saves = Path(__file__).parent, "--save" in sys.argv
    for path in sorted(folder.glob("*.ipynb")):
        notebook = nbformat.read(path, as_version=4)
        notebook.cells[:0] = [] if saves else [nbformat.v4.new_code_cell(SHORTENING)]
        NotebookClient(notebook, timeout=600, record_timing=False).execute(cwd=folder.parent)
        if saves:
            nbformat.write(notebook, path)
        print(f"{path.name} ran", flush=True)
