site_name: tepcca-pyomo
site_description: Traffic equilibrium with hard limits on arc flows
theme:
  name: readthedocs
  highlightjs: false

nav:
  - index.md
  - tutorial.md
  - Using it:
      - tables.md
      - methods.md
      - models.md
      - richer-model.md
  - Background:
      - mathematics.md
      - architecture.md
  - Reference:
      - reference.md
      - command-line.md

markdown_extensions:
  - tables
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            members_order: source
            filters: ["!^_"]
