repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff, mypy and the layers
        entry: make lint
        language: system
        pass_filenames: false
        types_or: [python, pyi, jupyter, toml]
