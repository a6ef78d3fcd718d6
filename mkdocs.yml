# The manual as a site: run scripts/docs. It loads nothing from the network.
site_name: emicat
use_directory_urls: false
hooks: [scripts/site_hooks.py]
extra_css: [site.css]

theme:
  name: readthedocs
  highlightjs: false

markdown_extensions:
  - pymdownx.superfences
  - pymdownx.highlight:
      noclasses: true
      pygments_lang_class: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            merge_init_into_class: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            separate_signature: true

validation:
  omitted_files: warn
  anchors: warn

nav:
  - index.md
  - Learn:
      - tutorial.md
      - glossary.md
  - Load inventories:
      - ingest.md
      - model-files.md
      - adding-readers.md
  - Get numbers:
      - totals.md
      - regions.md
      - side-by-side.md
      - sql.md
      - python.md
      - serve.md
  - Make versions:
      - recipes.md
  - Feed a model:
      - exports.md
      - export-models.md
      - meshes.md
      - mechanisms.md
      - profiles.md
      - export-options.md
  - Audit:
      - audit.md
      - checks.md
      - compare.md
      - pictures.md
  - Run it for a group:
      - server.md
      - cluster.md
      - upgrading.md
  - Reference:
      - cli.md
      - api.md
      - readers.md
      - inventories.md
      - netcdf.md
      - text-and-tables.md
      - units.md
      - sectors.md
      - limits.md
      - performance.md
      - development.md
