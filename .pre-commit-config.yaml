# The linters of scripts/test, from the project's own environment: pip install pre-commit && pre-commit install
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: scripts/setup --test ruff check --fix
        language: system
        types: [python]
        require_serial: true
      - id: ruff-format
        name: ruff format
        entry: scripts/setup --test ruff format
        language: system
        types: [python]
        require_serial: true
      - id: mypy
        name: mypy
        entry: scripts/setup --test mypy
        language: system
        files: ^(uavwpt_planner/|pyproject\.toml)
        pass_filenames: false
      - id: import-linter
        name: import-linter
        entry: scripts/setup --test lint-imports
        language: system
        files: ^(uavwpt_planner/|pyproject\.toml)
        pass_filenames: false
