title: Accelerated Life Testing
author: the altlib project
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", "_build"]

execute:
  execute_notebooks: "off"  # pages show the stored outputs, which `make test` checks

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

latex:
  use_jupyterbook_latex: false  # it would turn numfig back on

bibtex_bibfiles: [chapters/references.bib]

sphinx:
  extra_extensions: [sphinx.ext.autodoc, sphinx-mathjax-offline]
  local_extensions: {booklib.web: chapters}
  recursive_update: true
  config:
    numfig: false  # each chapter numbers its own figures and equations, as it does in Jupyter
    myst_heading_anchors: 3
    myst_heading_slug_func: booklib.markup.anchor
    bibtex_default_style: plain
    bibtex_reference_style: author_year
    nb_merge_streams: true
    html_static_path: [chapters/_static]
    html_css_files: [book.css]
    html_theme_options:
      navbar_persistent: []  # the sidebar already has a search bar
    mathjax3_config:
      tex:
        packages: {"[-]": [noundefined]}  # an unknown macro is an error, not red text
    autodoc_member_order: bysource
    autodoc_preserve_defaults: true
    autodoc_typehints: none
    python_maximum_signature_line_length: 88
    # Other projects' manuals cannot be linked without a network.
    nitpick_ignore_regex:
      - ["py:.*", "(abc|collections|matplotlib|numpy|pandas|pathlib|scipy|typing)\\..*"]
