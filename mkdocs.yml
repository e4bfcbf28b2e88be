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
  - Tutorials:
      - docs/tutorials/researchers.md
      - docs/tutorials/planners.md
  - Guides:
      - docs/guides/own-model.md
      - docs/guides/exports.md
      - docs/guides/stock.md
      - docs/guides/prices.md
      - docs/guides/forecast.md
      - docs/guides/ordering.md
      - docs/guides/backtest.md
      - docs/guides/scale.md
      - docs/guides/glossary.md
  - Methods:
      - docs/methods/model.md
      - docs/methods/reproduction.md
      - results/README.md
      - docs/methods/fit.md
      - docs/methods/forecast.md
      - docs/methods/ordering.md
      - docs/performance.md
  - Reference:
      - docs/reference/commands.md
      - docs/reference/fields.md
      - docs/reference/results.md
      - docs/reference/scenario-files.md
      - docs/reference/shop-file.md
      - docs/reference/files.md
      - docs/reference/python.md
      - docs/architecture.md
