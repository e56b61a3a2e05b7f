site_name: ratefit
site_description: Derive, verify and fit transition-density expansions of short-rate models

# The built site can be read from its files, with no server and no network.
use_directory_urls: false
theme:
  name: material
  font: false
  palette: { primary: blue grey, accent: blue }
  icon: { logo: material/chart-bell-curve-cumulative }
  features: [navigation.sections, navigation.footer, content.code.copy]
extra_css: [theme/extra.css]
hooks: [docs/theme/hooks.py]
exclude_docs: |
  theme/*.py
  __pycache__
watch: [expansions, numeric]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - tables
  - toc: { permalink: true, toc_depth: 3 }
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            extensions: [docs/theme/docstrings.py]
            filters: ["!^_", "!^(title|facts|notes|pricing_basis|formula_basis|factor_model)$"]
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_overloads: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

# The hooks write the pages under api/, and copy the changelog and the guide for contributors.
nav:
  - Home: index.md
  - Tutorial:
      - Derive and verify: derive.md
      - What varies in a series: tutorial.md
      - A two-factor model: two-factor.md
      - Calibration: calibration.md
  - How-to:
      - Read data: data.md
      - Type a model: models.md
      - Use shapes in time: shapes.md
      - Test and forecast: inference.md
      - Add jumps: jumps.md
      - Fit vector diffusions: vector.md
      - Allow for noise and unseen states: state-space.md
      - Fit a panel of yields: yields.md
      - Fit window by window: windows.md
      - Price and simulate: pricing.md
      - Run Monte Carlo studies: studies.md
      - Draw plots: plots.md
  - Methods:
      - The expansion: expansion.md
      - Likelihoods and estimators: methods.md
      - The numerical density: numerical.md
      - The search for the maximum: search.md
      - Accuracy: accuracy.md
      - Multivariate Vasicek: multivariate.md
      - Forward rates: forward-rates.md
      - Bibliography: bibliography.md
  - Reference:
      - Commands and names: reference.md
      - API:
          - Models and expansions: api/expansions.md
          - Data: api/data.md
          - Fitting: api/fitting.md
          - Inference: api/inference.md
          - Prices and paths: api/pricing.md
          - Studies: api/studies.md
          - Errors and warnings: api/errors.md
      - Benchmarks: benchmarks.md
      - Architecture: architecture.md
      - The generated code: design-graph.md
      - Changelog: changelog.md
      - Contributing: contributing.md
