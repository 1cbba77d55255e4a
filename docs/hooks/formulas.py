"""Typeset formulas as MathML while the site is built, so that pages need no script for them."""

import html
import re

from math_core import LatexError, LatexToMathML
from mkdocs.plugins import get_plugin_logger
from mkdocs.structure.pages import Page

log = get_plugin_logger("formulas")

# What the arithmatex extension makes of $...$ and of $$...$$, and the punctuation after it.
FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>([.,;:)]*)', re.S)
NOT_PROSE = re.compile(r"<(math|code|style)\b.*?</\1>", re.S)
STRAY_LATEX = re.compile(r".{0,30}(\$\$|\$<|>\$(?!\d)|\\[a-zA-Z]{2}).{0,30}")


def on_page_content(content: str, page: Page, **_: object) -> str:
    """Under ``--strict``, each warning here fails the build."""
    converter = LatexToMathML(annotation=True, fancy_error=False)

    def typeset(match: re.Match[str]) -> str:
        latex, is_displayed = html.unescape(match[2]), match[1] == "div"
        if r"\tag" in latex:  # the converter takes a label only in a numbered environment
            latex = rf"\begin{{equation}}{latex}\end{{equation}}"
        try:
            mathml = converter.convert_with_local_state(latex, displaystyle=is_displayed)
        except LatexError as error:
            log.warning(f"{page.file.src_uri}: cannot typeset {latex!r}: {error}")
            return match[0]
        mathml = mathml.replace("<mo>\N{PRIME}", '<mo class="prime">\N{PRIME}')  # for site.css
        if is_displayed:
            return f'<div class="formula">{mathml}</div>{match[3]}'
        return f'<span class="inline-formula">{mathml}{match[3]}</span>'

    content = FORMULA.sub(typeset, content)
    for stray in STRAY_LATEX.finditer(NOT_PROSE.sub("", content)):
        log.warning(
            f"{page.file.src_uri}: {stray[0]!r} looks like LaTeX that is not typeset. Put it "
            "between $ signs, or between $$ as a paragraph of its own."
        )
    return content
