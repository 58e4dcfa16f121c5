# `make docs` builds the manual into site/. A new page goes in the nav and in docs/index.md.
site_name: famsim
site_description: The manual of famsim, a household demography simulator
strict: true
validation:
  links: { anchors: warn, absolute_links: warn, unrecognized_links: warn }
exclude_docs: "*.py\n__pycache__/"
hooks: [docs/tools/hooks.py]
extra_css: [tools/manual.css]

theme:
  name: material
  font: false # the reader's own fonts, so that no page asks the network for anything
  palette: { primary: blue grey, accent: deep orange }
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight, toc.integrate]

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          options:
            filters: ["!^_"]
            heading_level: 2
            line_length: 84
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            docstring_section_style: list
            docstring_options: { warnings: false } # they group the arguments that are alike

markdown_extensions:
  - tables
  - toc:
      permalink: true
      toc_depth: 3
      # The anchors that GitHub makes, so that a link works in the repository too.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }
  - pymdownx.superfences:
      custom_fences:
        - { name: output, class: output, format: !!python/name:pymdownx.superfences.fence_code_format "" }

nav:
  - Start here: index.md
  - Tasks:
      - A first run: first-run.md
      - My survey: my-survey.md
      - My country: my-country.md
      - Kin: kin.md
      - Coming from SOCSIM: socsim.md
      - Changing the rules: changing-the-rules.md
  - Reference:
      - Commands: commands.md
      - Scenarios: scenario.md
      - Rosters: rosters.md
      - Rate files: rate-files.md
      - File formats: file-formats.md
      - Outputs: outputs.md
      - The population file: population.md
      - Genealogies: genealogy.md
      - SOCSIM projects and files: socsim-reference.md
      - Experiments: experiments.md
      - Uncertain settings: uncertain-settings.md
      - The browser page: browser.md
      - Tracing and debugging: debugging.md
      - Large runs: large-runs.md
      - Using Python: library.md
      - Your own rules: own-rules.md
      - Python reference: api.md
      - Upgrading: upgrading.md
  - Methods:
      - The open model: model.md
      - The closed model: closed-model.md
      - Measures: measures.md
      - How kin are counted: kin-measures.md
      - Fertility curves: fertility-curves.md
      - Stopping rules: stopping-rules.md
      - Family formation: family-formation.md
      - The nuclear family: nuclear-family.md
  - Validation:
      - The papers and SOCSIM: validation.md
      - Checking the closed model: closed-validation.md
      - Household projections: projection-method.md
      - Studies: studies.md
      - Speed and memory: speed.md
  - Contributing:
      - Architecture: architecture.md
