site_name: plis
site_description: False discovery rate control for signals that cluster
theme:
  name: readthedocs
  highlightjs: false
use_directory_urls: false
validation:
  anchors: warn
  omitted_files: warn
nav:
  - index.md
  - Getting started:
      - python.md
      - r.md
  - Using it:
      - method.md
      - guarantee.md
      - options.md
      - input.md
      - models.md
      - studies.md
  - Measurements:
      - power.md
      - paper.md
      - eeg.md
      - performance.md
  - Reference:
      - api.md
      - development.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            show_source: false
            show_root_heading: true
            show_root_full_path: false
            heading_level: 3
            separate_signature: true
            filters: ["!^_"]
