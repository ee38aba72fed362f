site_name: Sympatry
site_description: Equilibria and stability conditions of population models, derived and proved
use_directory_urls: false  # so that the pages open from a folder, without a server
exclude_docs: |
  hooks.py
  __pycache__/

# A warning fails the build, and each of these is a warning.
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false  # Pygments colours the code instead, so that a page needs no network
extra_css: [style.css, code.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

hooks: [docs/hooks.py]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/hooks.py]
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            members_order: source
            separate_signature: true
            show_bases: false
            show_overloads: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Home: index.md
  - Start:
      - tutorial.md
      - choosing.md
      - models.md
      - formats.md
  - Worked examples:
      - epidemic.md
      - food_web.md
      - competition.md
  - Exact analysis:
      - tables.md
      - claims.md
      - reports.md
      - balance.md
      - proofs.md
  - Simulation and numerics:
      - numerics.md
      - bifurcations.md
      - dynamics.md
      - noise.md
      - landscapes.md
      - space.md
      - batches.md
  - Papers:
      - papers.md
      - papers/li2021.md
      - papers/zhang2021.md
      - papers/masuda2006.md
      - papers/bauer2018.md
      - papers/rao2021.md
  - Reference:
      - reference.md
      - api/models.md
      - api/exact.md
      - api/numerics.md
      - api/noise.md
      - api/space.md
      - api/balance.md
      - api/papers.md
      - api/errors.md
  - The project:
      - files.md
      - limits.md
      - speed.md
      - architecture.md
