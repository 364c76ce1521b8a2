site_name: Refute
site_description: Search for counterexamples to the metatheory of programming languages

theme:
  name: material
  font: false  # The site loads nothing from the network.
  features: [navigation.sections, navigation.footer, content.code.copy]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default }
    - { media: "(prefers-color-scheme: dark)", scheme: slate }

plugins: [search]

markdown_extensions:
  - toc: { permalink: true }
  - pymdownx.superfences

# `mkdocs build --strict` fails on each of these.
validation:
  omitted_files: warn
  not_found: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - How-to guides:
      - Set up an editor: editor.md
      - Test an Ott file: ott.md
      - Change the rules: impact.md
      - Keep regressions and run CI: ci.md
      - Read an HTML report: reports.md
  - Reference:
      - The rule language: language.md
      - Sequences: sequences.md
      - Commands: commands.md
      - Python API: python-api.md
      - Bundled papers:
          - Merges: papers/merge.md
          - Fi+: papers/fiplus.md
          - CP: papers/cp.md
          - Gradual typing: papers/gradual.md
          - Sums: papers/sums.md
          - Specialization: papers/specialization.md
      - Errata: errata.md
      - Benchmarks: benchmarks.md
      - Credits: credits.md
  - Explanation:
      - The search: search.md
      - SMT: smt.md
      - Declarative rules: declarative.md
      - Architecture: architecture.md
