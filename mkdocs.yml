site_name: astats
site_description: Tests and regressions from few costly labels
use_directory_urls: false # so that site/index.html works straight from the disk
strict: true
exclude_docs: tables/ # The hook puts them into the pages that link to them.
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
hooks:
  - scripts/site/pages.py
theme:
  name: material
  font: false # Nothing is fetched from the network.
  features: [content.tabs.link, content.code.copy, navigation.sections]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            show_bases: false
            show_root_heading: true
            show_source: false
markdown_extensions:
  - tables
  - md_in_html
  - toc: { permalink: true, toc_depth: 2 }
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.tabbed: { alternate_style: true }
nav:
  - Start: index.md
  - Install and overview: overview.md
  - Guides:
      - About the guides: guides/index.md
      - guides/first_test.md
      - guides/grant_to_paper.md
      - guides/case_cohort.md
      - guides/visits.md
      - guides/classifier.md
      - guides/planning.md
      - guides/diagnostics.md
      - guides/the_paper.md
  - Manual: [glossary.md, method.md, estimates.md, data.md, planning.md, studies.md, r.md, benchmarks.md]
  - Functions and options:
      - reference.md
      - api/test.md
      - api/result.md
      - api/estimate.md
      - api/tables.md
      - api/study.md
      - api/simulation.md
      - api/bound.md
      - api/data.md
      - api/engine.md
  - Project: [changelog.md, contributing.md, architecture.md, format.md]
