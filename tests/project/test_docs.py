"""The manual's Python runs, and its links lead somewhere."""

import dataclasses
import re
from pathlib import Path

import pytest

import tvrestore as tv

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}/{page.name}")
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {}
    for block in re.findall(r"^```python\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        exec(block, names)
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in titles
            ]


def test_the_reference_names_all_that_is_public():
    text = (ROOT / "docs" / "reference" / "python.md").read_text(encoding="utf-8")
    fields = [each.name for each in dataclasses.fields(tv.Result)]
    assert not {*tv.__all__, *fields} - set(
        re.findall(r"\w+", " ".join(re.findall("`(.*?)`", text)))
    )
