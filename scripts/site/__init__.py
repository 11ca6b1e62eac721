"""The documentation site. `mkdocs.yml` loads `hooks.py`, which uses the rest."""
