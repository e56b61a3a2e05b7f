"""Each page's Python blocks and `ratefit` lines are run, in order, in an empty folder."""

import doctest
import importlib
import re
import shlex
from pathlib import Path

import pytest
import typer

import expansions
import numeric
from numeric.cli.app import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"(?:^|/bin/)ratefit (.*)", re.MULTILINE)


@pytest.mark.filterwarnings("ignore::numeric.RatefitWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.stem)
def test_the_examples_run(page, ratefit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, namespace = page.read_text(encoding="utf-8"), {}
    for language, block in BLOCK.findall(text):
        if language == "python":
            exec(compile(block, page.name, "exec"), namespace)
            continue
        for line in COMMAND.findall(block.replace("\\\n", " ")):
            run = ratefit(*shlex.split(line, comments=True))
            assert run.code == 0, f"ratefit {line}\n{run.err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.stem)
def test_the_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("name", ["expansions.models.scalar", "expansions.derive"])
def test_docstring_examples(name):
    outcome = doctest.testmod(importlib.import_module(name))
    assert outcome.attempted
    assert not outcome.failed


def test_the_reference_names_every_public_name_and_command():
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    commands = typer.main.get_command(app).commands
    names = [*expansions.__all__, *numeric.__all__, *(f"ratefit {name}" for name in commands)]
    assert [name for name in names if not re.search(rf"`{name}\b", reference)] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
