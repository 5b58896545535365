# The documentation site. scripts/docs builds it.
site_name: cellfree-gym
site_description: Gymnasium environments and baselines for cell-free massive MIMO with dynamic TDD
site_dir: build/site
use_directory_urls: false  # so that the pages also open from disk
exclude_docs: /hooks/
not_in_nav: /repository/
watch: [README.md, CONTRIBUTING.md, examples]

nav:
  - Start:
      - Home: index.md
      - start.md
      - problem.md
      - Tutorial: tutorial.md
      - glossary.md
  - Guides:
      - guides/train.md
      - benchmark.md
      - guides/own-algorithm.md
      - guides/own-network.md
      - guides/from-v0.md
      - guides/extend.md
  - Results:
      - results.md
      - reproduction.md
  - Reference:
      - Environments:
          - environment.md
          - environments/one-step.md
          - environments/refine.md
          - traffic.md
          - tasks.md
          - libraries.md
      - Networks:
          - model.md
          - propagation.md
          - impairments.md
          - radios.md
          - subbands.md
          - files.md
      - Methods:
          - engines.md
          - local.md
          - baselines.md
          - frames.md
          - advise.md
          - agents.md
      - API:
          - Overview: api.md
          - api/network.md
          - api/beamforming.md
          - api/tasks.md
          - api/baselines.md
          - api/envs.md
          - api/agents.md
          - api/train.md
          - api/eval.md
          - api/cli.md
      - For contributors:
          - contributing.md
          - architecture.md
          - derivations.md

theme:
  name: material
  font: false  # web fonts would come from another host
  icon:
    logo: material/access-point-network
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      toggle: { icon: material/weather-night, name: Dark colours }
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      toggle: { icon: material/weather-sunny, name: Light colours }
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - navigation.tabs
    - search.highlight
    - toc.follow
extra_css: [assets/site.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

hooks:
  - docs/hooks/repository_pages.py
  - docs/hooks/mathematics.py
  - docs/hooks/api_sources.py

markdown_extensions:
  - attr_list
  - mkdocs-click
  - pymdownx.arithmatex:
      generic: true
      inline_syntax: [dollar]
      block_syntax: [dollar]
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }  # GitHub's anchors

plugins:
  - search:
      separator: '[\s\-,:.=()\[\]"/]+'  # so that a name is also found inside code
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/hooks/api_tables.py]
            docstring_options: { returns_multiple_items: false }
            docstring_section_style: table
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            line_length: 88
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            show_symbol_type_heading: true
            signature_crossrefs: true
