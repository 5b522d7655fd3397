"""Sphinx's settings. `./run docs` builds the site."""

import sys
from pathlib import Path

import bayeshawkes

sys.path.insert(0, str(Path(__file__).parent))

project = "bayeshawkes"
author = copyright = "The bayeshawkes developers"
release = bayeshawkes.__version__

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    # These three, beside this file, derive what plain Markdown pages cannot hold.
    "contents",
    "notebooks",
    "reference",
]
exclude_patterns = ["site"]

myst_heading_anchors = 4

nb_execution_mode = "cache"
nb_execution_timeout = 900
nb_execution_show_tb = True
nb_merge_streams = True

autodoc_member_order = "bysource"
autodoc_typehints = "none"
autosummary_generate = False
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_param = False
napoleon_use_rtype = False
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "pydata_sphinx_theme"
html_title = project
html_copy_source = False
html_static_path = ["static"]
html_css_files = ["site.css"]
html_sidebars = {"**": ["contents.html"]}
html_theme_options = {"navbar_center": [], "show_toc_level": 2, "footer_end": []}
templates_path = ["templates"]
