"""MkDocs hooks: the API reference, the pages kept outside docs/, and mathematics as MathML."""

import html
import logging
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files

import expansions
import numeric

ROOT = Path(__file__).parents[2]

#: The API page of the names in each subpackage of `numeric`. Any other name goes under "fitting".
API_PAGES = {
    "data": "data",
    "errors": "errors",
    "inference": "inference",
    "pricing": "pricing",
    "simulation": "pricing",
    "studies": "studies",
}

_MATH = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
_FUNCTION = re.compile(r"<mi>(log|exp|sin|cos|det)</mi>")
_UNKNOWN_COMMAND = re.compile(r"\\[a-zA-Z]+")
_log = logging.getLogger("mkdocs.hooks")


def api_pages() -> dict[str, list[str]]:
    """The public names on each API page. They are whatever the packages export."""
    pages = defaultdict(list)
    for package in (expansions, numeric):
        for name in package.__all__:
            part = getattr(package, name).__module__.split(".")[1]
            page = API_PAGES.get(part, "fitting") if package is numeric else "expansions"
            pages[page].append(f"{package.__name__}.{name}")
    return pages


def on_files(files: Files, config: Any) -> Files:
    """Add the pages that have no file in docs/."""
    for page, names in api_pages().items():
        functions_first = sorted(names, key=lambda name: (not name.islower(), name))
        content = "\n\n".join(f"::: {name}" for name in functions_first)
        files.append(File.generated(config, f"api/{page}.md", content=content))
    for name in ("CHANGELOG.md", "CONTRIBUTING.md"):
        content = (ROOT / name).read_text(encoding="utf-8").replace("](docs/", "](")
        files.append(File.generated(config, name.lower(), content=content))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Adapt what is written for reading in the repository."""
    # A file outside docs/ is not part of the site, so only the text of its link is kept.
    markdown = re.sub(r"\[([^\]]*)\]\(\.\./[^)]*\)", r"\1", markdown)
    # GitHub needs a bar escaped in a table's code, and Python-Markdown would print the backslash.
    return re.sub(
        r"(?m)^\|.*",
        lambda row: re.sub(r"`[^`]*`", lambda code: code[0].replace(r"\|", "|"), row[0]),
        markdown,
    )


def on_page_content(content: str, page: Any, **_: Any) -> str:
    """Typeset each formula as MathML, which a browser shows with no script."""

    def typeset(match: re.Match[str]) -> str:
        tag, latex = match.groups()
        mathml = convert(html.unescape(latex), display="block" if tag == "div" else "inline")
        for command in _UNKNOWN_COMMAND.findall(mathml):
            _log.warning("%s: %s cannot be typeset.", page.file.src_uri, command)
        # The converter leaves out TeX's spacing, so that log x would read as "logx".
        mathml = _FUNCTION.sub(r'<mo lspace="0.1em" rspace="0.15em">\1</mo>', mathml)
        mathml = mathml.replace("<mo>&#x0002F;", '<mo lspace="0" rspace="0">/')
        return f'<{tag} class="formula">{mathml}</{tag}>'

    return _MATH.sub(typeset, content)
