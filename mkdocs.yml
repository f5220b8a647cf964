site_name: wakeline
site_description: Boaters, invasive species and ramp fees
use_directory_urls: false # so that site/index.html works straight from the disk
hooks: [docs/site.py]
exclude_docs: |
  site.py
  __pycache__
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_root_full_path: false
            show_labels: false
            show_source: false
            show_bases: false
            show_if_no_docstring: true
            separate_signature: true
            show_signature_annotations: true
            merge_init_into_class: true
            heading_level: 3
            filters: ["!^_"]
markdown_extensions: [pymdownx.superfences]
validation:
  anchors: warn
nav:
  - index.md
  - Guides:
      - installing.md
      - tutorial.md
      - watching.md
      - your-own-data.md
      - county.md
      - rivals.md
      - unseen.md
      - python.md
      - agents.md
      - cookbook.md
      - studies.md
      - teaching.md
      - contributing.md
  - Reference:
      - glossary.md
      - model.md
      - fast-engine.md
      - methods.md
      - verdicts.md
      - fitting.md
      - scenarios.md
      - tables.md
      - importing.md
      - figures.md
      - commands.md
      - every-option.md
      - every-function.md
      - measurements.md
      - caveats.md
