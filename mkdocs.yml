# `make docs` builds the manual into build/manual. It opens from the disk, and fetches nothing.
site_name: linemix
site_description: The mix of lines and reinsurance that earns a non-life insurer most for the risk it carries
site_dir: build/manual
use_directory_urls: false
exclude_docs: |
  site/*.py
  __pycache__/

# A page that is not listed here joins the last section.
nav:
  - Start here: index.md
  - Guides:
      - Planning the mix of lines: guide-planner.md
      - Choosing among reinsurance quotes: guide-buyer.md
      - A capital model in Python: guide-capital.md
      - The live page: page.md
      - Glossary: glossary.md
      - Assumptions: assumptions.md
  - Your data:
      - The plan file: plan.md
      - File formats: files.md
      - Events, curves and large losses: sources.md
      - Forecasts from history: forecast.md
      - Correlations and simulation: books.md
  - The mix:
      - Risk appetite: appetite.md
      - New lines and fixed expenses: moves.md
      - Comparing options: options.md
      - How sure the answer is: uncertainty.md
      - Solvency II: solvency2.md
      - Allocation and pricing: methods.md
      - The optimiser: optimiser.md
  - Reinsurance:
      - Entering treaties: treaties.md
      - Valuing and choosing covers: reinsurance.md
      - The buyer's report: buyers-report.md
  - Reference:
      - Commands and JSON: commands.md
      - Python at a glance: api.md
      - Python in full: reference.md
  - More:
      - Performance: performance.md
      - Big books: big-books.md
      - Architecture: architecture.md
      - Changelog: changelog.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  palette:
    primary: blue grey
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]

extra:
  generator: false
  # The offline plugin takes a script of this name from the web, unless it is given one.
  polyfills: [site/iframe-worker.js]
extra_css: [site/manual.css]
hooks: [docs/site/hooks.py]

markdown_extensions:
  - attr_list
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # The same anchors as in the repository's own view of a page.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            preload_modules: [allocation, optimiser, frontiers]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            line_length: 88
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
