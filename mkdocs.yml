site_name: aadjax
site_description: Many-objective optimisation in JAX

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer]

nav:
  - Contents: index.md
  - Tutorials:
      - From a function to a design: tutorial-design.md
      - From a new algorithm to a LaTeX table: tutorial-algorithm.md
  - How-to guides:
      - own-problems.md
      - spaces.md
      - stating.md
      - costly.md
      - choosing.md
      - troubleshooting.md
      - migrating.md
      - studies.md
      - comparing.md
      - plots.md
      - jax.md
      - Gradients: gradients.md
      - devices.md
  - Explanation:
      - moea-aad.md
      - adaptive.md
      - replication.md
      - The paper's results: paper/results.md
      - performance.md
  - Reference:
      - algorithms.md
      - built-in-problems.md
      - indicators.md
      - commands.md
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
