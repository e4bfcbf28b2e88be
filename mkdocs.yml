site_name: rqprice
use_directory_urls: false # So that the pages open straight from the disk.
theme: {name: mkdocs, highlightjs: false, navigation_depth: 3}
hooks: [docs/site_layout.py]
validation: {anchors: warn, omitted_files: warn, unrecognized_links: warn}
not_in_nav: |
  /results/
  /examples/
markdown_extensions: [pymdownx.superfences, {pymdownx.highlight: {use_pygments: true, noclasses: true}}]

plugins:
  - search
  - mkdocstrings:
      custom_templates: docs/templates
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warnings: false} # The tests check them. One line may cover several names.
            docstring_section_style: list
            heading_level: 3
            members: false
            separate_signature: true
            show_root_heading: true
            show_source: false

nav:
  - Home: README.md
  - Researchers:
      - docs/research.md
      - results/README.md
      - docs/reproduction.md
      - docs/model.md
  - Planners:
      - docs/tutorial.md
      - docs/shop-file.md
      - docs/exports.md
      - docs/fitting.md
      - docs/forecasting.md
      - docs/planning.md
      - docs/ordering.md
  - Reference:
      - docs/reference.md
      - docs/api.md
      - docs/performance.md
      - docs/architecture.md
