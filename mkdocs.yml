site_name: Playout
site_description: Predict labels that arrive one at a time, with a mistake bound that always holds
site_dir: build/site
strict: true
# Links end in .html, so the site also opens from a folder, without a server.
use_directory_urls: false

theme:
  name: material
  font: false # the theme's own fonts would come from another host
  features: [content.code.copy, navigation.footer, navigation.sections]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

hooks: [docs/hooks.py]
exclude_docs: |
  *.py
  __pycache__/

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: google
            # Docstrings name arguments in their sentences too; tests/test_docstrings.py checks them.
            docstring_options: { warnings: false }
            extensions: ["docs/hooks.py:Docstrings"]
            filters: ["!^_", "^__call__$"]
            heading_level: 2
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - index.md
  - Tasks:
      - tasks/fraud.md
      - tasks/accounts.md
      - tasks/review.md
      - tasks/desk.md
      - tasks/daily.md
      - tasks/events.md
      - tasks/event-desk.md
      - tasks/scores.md
      - tasks/decisions.md
      - tasks/notebook.md
      - tasks/live.md
      - tasks/serving.md
      - tasks/graphs.md
      - tasks/sequences.md
      - tasks/bandit.md
      - tasks/glossary.md
  - Reference:
      - reference/commands.md
      - Python:
          - reference/python.md
          - reference/python-potentials.md
          - reference/python-checks.md
          - reference/python-compat.md
      - reference/files.md
      - reference/results.md
      - reference/models.md
      - reference/event-model.md
      - reference/service.md
      - reference/model-file.md
      - reference/performance.md
      - reference/data.md
      - reference/scale.md
      - reference/upgrades.md
      - reference/development.md
  - Theory:
      - theory/guarantees.md
      - theory/methods.md
      - theory/tutorial.md
      - theory/proofs.md
      - theory/choosing.md
