"""The README and docs/ say what is true: their examples run, and their links lead somewhere."""

import re

import pytest

import orchestrator
from tests.support.manual import EXAMPLE, ROOT, run_example

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# test_tutorial.py runs the tutorial's examples, and also compares their output.
WITH_EXAMPLES = [it for it in PAGES if EXAMPLE.search(it.read_text()) and it.name != "tutorial.md"]


def name_of(page):
    return page.name


@pytest.mark.slow
@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=name_of)
def test_the_examples_run(page, tmp_path):
    for language, code in EXAMPLE.findall(page.read_text()):
        run_example(language, code, tmp_path)


@pytest.mark.parametrize("page", [*PAGES, ROOT / "orchestrator" / "README.md"], ids=name_of)
def test_links_lead_to_files_and_headings(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_every_public_name_exists_and_is_in_the_manual():
    manual = (ROOT / "docs" / "interface.md").read_text()
    for name in orchestrator.__all__:
        assert getattr(orchestrator, name)
        assert f"`{name}" in manual
