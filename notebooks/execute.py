"""Run every notebook, and fail on any error. With --save, keep the new outputs."""

import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

if __name__ == "__main__":
    for path in sorted(Path(__file__).parent.glob("*.ipynb")):
        notebook = nbformat.read(path, as_version=4)
        NotebookClient(notebook, timeout=600, record_timing=False).execute()
        if "--save" in sys.argv:
            nbformat.write(notebook, path)
        print(f"{path.name} ran", flush=True)
