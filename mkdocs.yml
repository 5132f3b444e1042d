site_name: aadjax
site_description: Many-objective optimisation in JAX

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer]

nav:
  - Start: index.md
  - Guides:
      - own-problems.md
      - spaces.md
      - stating.md
      - costly.md
      - migrating.md
      - studies.md
      - comparing.md
      - plots.md
      - commands.md
      - jax.md
      - Gradients: gradients.md
      - devices.md
  - Methods:
      - choosing.md
      - algorithms.md
      - moea-aad.md
      - adaptive.md
      - problems.md
      - indicators.md
  - Measurements:
      - paper.md
      - The paper's results: paper/results.md
      - performance.md
  - Reference:
      - formats.md
      - reference.md

validation:
  omitted_files: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options:
              warnings: false  # Types are in the annotations, and not every parameter needs words.
            extensions: [scripts/_docstring_examples.py]
            filters: public
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
