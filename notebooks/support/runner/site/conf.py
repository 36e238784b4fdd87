"""Sphinx's settings for the site, which must open from disk and ask the network for nothing."""

import re
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert

project = html_title = "extrap"
extensions = ["myst_nb"]
exclude_patterns = ["files/**/*.md"]
templates_path = ["templates"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # the runner has executed them
nb_render_markdown_format = "myst"  # verdicts and tables are Markdown outputs
nb_code_prompt_show = "Show the code that draws this"  # on a cell with the tag hide-input
nb_code_prompt_hide = "Hide the code"

html_theme = "sphinx_book_theme"
html_theme_options = {
    "home_page_in_toc": True,
    "use_download_button": False,
    "footer_content_items": [],
    "navbar_persistent": [],  # the side bar has the search field
}
html_static_path = ["static"]
html_css_files = ["extrap.css"]
html_js_files = ["print.js", "narrow.js"]
html_math_renderer = "mathml"
html_copy_source = html_use_index = False

_NUMBER = re.compile(r"((?<![\w.])[-−]?\d[\d.]*(?:e[-+]?\d+|–\d[\d.]*)|(?<![\w.])[-−]\d[\d.]*)")


def _formula(display: str) -> tuple[Any, None]:
    """Browsers typeset MathML themselves, so no script is needed."""

    def visit(translator: Any, node: Any) -> None:
        # Formulas that stand side by side are typeset apart, so that a narrow page can stack them.
        parts = node.astext().split(r"\qquad") if display == "block" else [node.astext()]
        mathml = "".join(convert(part, display=display) for part in parts)
        # The bars of a norm are no binary operators, and take no space around them.
        mathml = re.sub(r"<mo[^>]*>(&#x02016;|&#x0007C;|&#x0002F;)</mo>", r"<mi>\1</mi>", mathml)
        translator.body.append(
            f'<div class="formula">{mathml}</div>' if display == "block" else mathml
        )
        raise nodes.SkipNode

    return visit, None


def _keep_numbers_whole(_: Any, page: Any, __: str) -> None:
    """Mark each number that has a sign or a dash in it, where a line could break."""
    for text in list(page.findall(nodes.Text)):
        pieces = _NUMBER.split(text)
        if len(pieces) > 1 and isinstance(text.parent, nodes.paragraph | nodes.emphasis):
            marked = [
                nodes.inline("", piece, classes=["number"]) if k % 2 else nodes.Text(piece)
                for k, piece in enumerate(pieces)
            ]
            text.parent.replace(text, marked)


def setup(app: Any) -> dict[str, bool]:
    app.connect("doctree-resolved", _keep_numbers_whole)
    app.add_html_math_renderer("mathml", _formula("inline"), _formula("block"))
    return {"parallel_read_safe": True, "parallel_write_safe": True}
