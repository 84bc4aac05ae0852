"""Source code as coloured HTML."""

import html
import re

PLAIN_SPAN = re.compile(r'<span class="(?:n|p|o|w)">([^<]*)</span>')  # uncoloured, and over half of the bytes


def highlight(code: str, language: str = "python") -> str:
    """Return escaped HTML for the inside of a ``<pre>``. A language that Pygments lacks is left plain."""
    import pygments
    from pygments.formatters.html import HtmlFormatter
    from pygments.lexers import get_lexer_by_name
    from pygments.util import ClassNotFound

    try:
        lexer = get_lexer_by_name(language)
    except ClassNotFound:
        return html.escape(code)
    return PLAIN_SPAN.sub(r"\1", pygments.highlight(code, lexer, HtmlFormatter(nowrap=True))).rstrip("\n")
