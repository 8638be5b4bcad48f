"""The commands shown in the manual run, and print what the manual shows."""

import re

import pytest

from tools import examples

NUMBER = re.compile(r"[-+]?\d+\.?\d*(?:e[-+]?\d+)?")


def words(text):
    return re.sub("─+", "─", NUMBER.sub(" ", text)).split()


@pytest.mark.parametrize("page", examples.pages(), ids=lambda page: page.name)
def test_a_page_shows_real_output(page, tmp_path):
    examples.prepare(tmp_path)
    shown = page.read_text()
    real = examples.refreshed(shown, tmp_path)
    assert words(real) == words(shown), "run 'make docs'"
    # The last digit printed may differ between processors.
    expected = [pytest.approx(float(n), rel=1e-3, abs=0) for n in NUMBER.findall(shown)]
    assert list(map(float, NUMBER.findall(real))) == expected, "run 'make docs'"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_between_pages_lead_somewhere(root):
    broken = []
    for page in [root / "README.md", *root.glob("docs/**/*.md"), *root.glob("examples/**/*.md")]:
        prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.DOTALL)
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.relative_to(root)} links to {path}#{anchor}")
    assert broken == []
