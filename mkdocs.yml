site_name: plis
site_description: False discovery rate control for signals that cluster
theme:
  name: readthedocs
  highlightjs: false
use_directory_urls: false
validation:
  anchors: warn
  omitted_files: warn
hooks:
  - tools/r_reference.py
  - tools/mathematics.py
markdown_extensions:
  - pymdownx.arithmatex:
      generic: true
extra_css:
  - manual.css
nav:
  - index.md
  - install.md
  - Walk-throughs:
      - brain-waves.md
      - brain-maps.md
      - curves.md
      - knee.md
      - copy-number.md
      - covariate.md
  - Your study:
      - designs.md
      - sheets.md
      - spaces.md
      - input.md
      - reporting.md
      - planning.md
      - studies.md
  - The methods:
      - guarantee.md
      - permutation.md
      - conditional.md
      - adaptive.md
      - regions.md
      - method.md
      - references.md
  - Measurements:
      - power.md
      - performance.md
      - paper.md
  - Reference:
      - glossary.md
      - api.md
      - r-reference.md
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
