"""Each page's Python blocks and `ratefit` lines are run, in order, in an empty folder."""

import doctest
import importlib
import inspect
import os
import re
import shlex
import shutil
import typing
from pathlib import Path

import pytest
import typer

import expansions
import numeric
import numeric.estimation
from numeric.cli.app import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
GUIDES = [ROOT / "CHANGELOG.md", ROOT / "CONTRIBUTING.md"]
DOCTESTED = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for package in ("expansions", "numeric")
    for path in sorted((ROOT / package).rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]
#: Methods through which the layers of the package reach a result. Users do not call them.
HOOKS = {"pricing_basis", "formula_basis", "real_world_basis", "likelihood", "refit", "with_shocks"}
PICTURE = re.compile(r"\]\(images/([^)]*)\)")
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
    for name in PICTURE.findall(text):
        assert (tmp_path / name).exists(), f"The page's code does not draw {name}."
        if os.environ.get("RATEFIT_REDRAW"):
            shutil.copyfile(tmp_path / name, ROOT / "docs" / "images" / name)


@pytest.mark.parametrize("page", [*PAGES, *GUIDES], ids=lambda path: path.stem)
def test_the_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("name", DOCTESTED)
def test_docstring_examples(name):
    outcome = doctest.testmod(importlib.import_module(name))
    assert outcome.attempted
    assert not outcome.failed


def test_the_reference_names_every_public_name_and_command():
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    commands = typer.main.get_command(app).commands
    names = [*expansions.__all__, *numeric.__all__, *(f"ratefit {name}" for name in commands)]
    names += numeric.estimation.__all__
    assert [name for name in names if not re.search(rf"`{name}\b", reference)] == []


def test_the_home_page_lists_every_page():
    home = (ROOT / "docs" / "index.md").read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"]({page.name})" not in home] == ["index.md"]


def returned_types(function):
    """The project's own classes that the return annotation names."""
    for version in (function, *typing.get_overloads(function)):
        for word in re.findall(r"\w+", str(version.__annotations__.get("return"))):
            kind = function.__globals__.get(word)
            if inspect.isclass(kind) and kind.__module__.startswith(("expansions.", "numeric.")):
                yield kind


def test_every_type_that_a_public_function_returns_is_exported():
    public = [getattr(p, name) for p in (expansions, numeric) for name in p.__all__]
    methods = [
        method
        for kind in filter(inspect.isclass, public)
        for name, method in inspect.getmembers(kind)
        if not name.startswith("_") and name not in HOOKS
    ]
    missing = {
        f"{kind.__name__}, from {function.__qualname__}"
        for function in filter(inspect.isfunction, [*public, *methods])
        for kind in returned_types(function)
        if kind not in public
    }
    assert missing == set()


def test_the_version_is_the_same_everywhere(ratefit):
    version = expansions.__version__
    assert numeric.__version__ == version
    assert ratefit("--version").out == f"ratefit {version}\n"
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert re.findall(r"(?m)^## (.*)", GUIDES[0].read_text(encoding="utf-8"))[0] == version
