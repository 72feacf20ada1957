"""Settings of the manual's site. It needs no network, to build or to read."""

import sys
from pathlib import Path

from bayes_life import __version__

sys.path.insert(0, str(Path(__file__).parent))

project, release = "bayes_life", __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "reference_pages"]
myst_heading_anchors = 4
html_theme, html_title = "furo", "bayes_life"
html_show_copyright = html_show_sphinx = html_copy_source = False
default_role = "literal"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
autodoc_preserve_defaults = True
add_module_names = False
toc_object_entries_show_parents = "hide"
napoleon_use_ivar = True
# Lexers know neither a table of made-up data nor a formula.
suppress_warnings = ["misc.highlighting_failure"]
# Several classes have an attribute of one name, such as `lower`.
suppress_warnings += ["ref.python"]
