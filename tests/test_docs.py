"""The examples in the README, the manual and the docstrings run, and print what is shown."""

import doctest
import importlib
import re
import shlex

import pytest

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:<!-- (file: \S+|output) -->\n)?```(\w+)\n(.*?)```", re.DOTALL)
WITH_DOCTESTS = [path for path in sorted((ROOT / "msrap_jax").rglob("*.py")) if ">>> " in path.read_text()]


@pytest.mark.parametrize(
    "page", [p for p in PAGES if re.search("```(sh|python)", p.read_text())], ids=lambda p: p.name
)
def test_examples(page, msrap, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, printed = {}, ""
    for mark, language, text in BLOCK.findall(page.read_text()):
        if mark == "output":
            assert printed.split() == text.split()
        elif mark:
            (tmp_path / mark.removeprefix("file: ")).write_text(text)
        elif language == "python":
            exec(text, names)
        elif language == "sh":
            for program, *arguments in (shlex.split(line, comments=True) for line in text.splitlines()):
                done = msrap(*arguments)
                assert (program, done.status) == ("msrap", 0), done.err
                assert "warning" not in done.err
                printed = done.out


@pytest.mark.parametrize("path", WITH_DOCTESTS, ids=lambda path: path.stem)
def test_docstrings(path):
    name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    failed, attempted = doctest.testmod(importlib.import_module(name))
    assert (failed, attempted > 0) == (0, True)


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", BLOCK.sub("", page.read_text())):
            linked = page.parent / target if target else page
            assert linked.exists(), (page.name, target)
            if anchor:
                titles = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles], (
                    page.name,
                    anchor,
                )
