# The hooks call the tools of the dev extra, so they download nothing and agree with CI. Activate its environment first.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix --force-exclude
        language: system
        types_or: [python, jupyter]
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: system
        types_or: [python, jupyter, markdown]
      - id: mypy
        name: mypy
        entry: mypy
        language: system
        files: ^(hesjax/|pyproject\.toml$)
        pass_filenames: false # it checks the whole package, as pyproject.toml says
