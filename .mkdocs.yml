# The manual. Build it with: mkdocs build -f .mkdocs.yml
site_name: fastedf
site_description: Lifetime distributions from censored, grouped and truncated data
site_dir: build/site
strict: true
exclude_docs: |
  *.py
  __pycache__/
use_directory_urls: false # so that the pages open from a folder too

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # the reader's own fonts: the site asks nothing of the network
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - navigation.tabs
    - search.highlight
  palette:
    primary: blue grey
    accent: blue

extra:
  generator: false
extra_css:
  - style.css

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # The anchors that GitHub makes, so that a link works there and here.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options:
              warn_missing_types: false
            extensions: [docs/doctests.py]
            filters: ["!^_"]
            inherited_members: true
            line_length: 88
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Start:
      - Home: index.md
      - Tutorial: tutorial.md
  - Guides:
      - By task:
          - Warranty returns: warranty.md
          - Inspection records: inspections.md
          - Records that start late: late-records.md
          - A demonstration test: demonstration.md
          - Failure modes: failure-modes.md
          - An accelerated test: accelerated-test.md
          - A cohort on a cluster: cluster.md
      - Data in, results out:
          - Files: files.md
          - Frames, dates and charts: input.md
          - Reports, plots and saving: output.md
      - Beyond the curve:
          - The failure rate: failure-rate.md
          - Parametric models: models.md
          - Goodness of fit: goodness-of-fit.md
          - Forecasts: forecasts.md
          - Many groups: groups.md
          - Rank tests: rank-tests.md
          - Regression: regression.md
      - Coming from elsewhere:
          - R, SAS, lifelines and SurPyval: migrating.md
          - SAS's methods: sas.md
          - Upgrading from 0.1.0: upgrading.md
  - Explanations:
      - Conventions: conventions.md
      - Truncation: truncation.md
      - Errors and limits: uncertainty.md
      - Kaplan–Meier and life tables: kaplan-meier.md
      - The algorithms: methods.md
      - Performance: performance.md
      - Architecture: architecture.md
  - Reference:
      - The public names: api.md
      - The command line: command-line.md
      - From the docstrings:
          - Samples: reference/samples.md
          - The estimate: reference/estimate.md
          - Groups and tests: reference/groups.md
          - Models and forecasts: reference/models.md
          - Failure modes: reference/modes.md
          - Regression: reference/regression.md
          - Plots: reference/plots.md
          - Classical and SAS methods: reference/classical.md
          - Tables, errors and warnings: reference/basics.md
