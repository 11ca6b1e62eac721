# `make docs` builds this. Paths in `nav` are those of the repository: see scripts/site/hooks.py.
site_name: fswidgets
site_description: Linked Jupyter widgets for robust regression clustering
site_dir: build/site
use_directory_urls: false  # so that the pages also open from a folder
strict: true
hooks: [scripts/site/hooks.py]
extra_css: [scripts/site/style.css]

nav:
  - Home: README.md
  - Manual:
      - For analysts:
          - docs/app.md
          - docs/files.md
          - docs/workbooks.md
          - docs/table-checks.md
          - docs/batch.md
      - For researchers:
          - docs/python.md
          - docs/figures.md
          - docs/scikit-learn.md
          - docs/fsda.md
          - docs/saved-files.md
      - The methods:
          - docs/answer.md
          - docs/prices.md
          - docs/tclust.md
          - docs/forward-search.md
      - Running it:
          - docs/deploying.md
          - binder/README.md
          - docs/performance.md
      - For developers:
          - docs/architecture.md
          - CONTRIBUTING.md
  # The hooks fill these three.
  - Lessons: []
  - Gallery: []
  - Reference: []

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # The pages ask no other server for anything.
  icon: {logo: material/chart-scatter-plot}
  features: [navigation.tabs, navigation.sections, navigation.footer, content.code.copy]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      toggle: {icon: material/weather-night, name: Use the dark theme}
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      toggle: {icon: material/weather-sunny, name: Use the light theme}

markdown_extensions:
  - admonition
  - md_in_html
  - pymdownx.arithmatex: {generic: true, tex_inline_wrap: ["", ""], tex_block_wrap: ["", ""]}
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # as GitHub does

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [scripts/site/docstrings.py]
            docstring_options:
              returns_multiple_items: false
              returns_named_value: false
              warn_missing_types: false
              warn_unknown_params: false  # "y, x: …" describes two at once
            docstring_section_style: list
            heading_level: 1
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_attribute_values: false
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_source: false
            line_length: 88
