import re
import runpy

import pytest
from toys import REPOSITORY

from advt_ros import load_problem
from advt_ros.problems import BENCHMARKS, CLASSICS

PAGES = sorted([*REPOSITORY.glob("*.md"), *REPOSITORY.glob("docs/*.md")])


def test_the_parameter_reference_is_current():
    reference = runpy.run_path(str(REPOSITORY / "scripts/reference.py"))
    assert reference["PAGE"].read_text() == reference["page"](), "Run scripts/reference.py."
    assert reference["NAVIGATION"].read_text() == reference["navigation_page"]()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("name", [*BENCHMARKS, *CLASSICS])
def test_every_problem_parameter_is_documented(name):
    page = (REPOSITORY / "docs/problems.md").read_text()
    assert [option for option in load_problem(name).options if f"`{option}`" not in page] == []
