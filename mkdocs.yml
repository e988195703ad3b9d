site_name: calibrate-sim
site_description: Fit stochastic simulators to targets and observed data.
strict: true
hooks: [docs/_site/hooks.py]
exclude_docs: "*.py*"
extra_css: [_site/wide.css]
watch: [README.md, calibrate, objectives, simulators]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # the site fetches nothing from elsewhere
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight, toc.follow]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}} # as on GitHub

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_section_style: list
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

# The order of the pages. A page that is not listed goes under "More", and an entry without a page
# is left out. The first page is README.md.
nav:
  - Overview: index.md
  - tutorial.md
  - Studies:
      - fitting.md
      - study-files.md
      - uncertainty.md
      - report.md
      - posterior.md
      - prediction.md
      - sweeps.md
  - Objectives and data:
      - objectives.md
      - observation.md
      - data.md
  - Your model:
      - models.md
      - functions.md
      - outputs.md
      - programs.md
      - frameworks.md
      - conditions.md
  - Optimisers:
      - optimisers.md
      - genetic-algorithm.md
      - multifidelity.md
      - optimiser-benchmarks.md
  - Running:
      - faults.md
      - clusters.md
      - performance.md
  - Built-in models:
      - models/sir.md
      - models/planet.md
      - models/swarm.md
      - models/lattice.md
      - models/sde.md
      - models/service.md
      - models/queue.md
      - papers.md
  - API reference:
      - api/calibrate.md
      - api/objectives.md
      - api/simulators.md
  - Development:
      - architecture.md
      - extending.md
      - public-data.md
