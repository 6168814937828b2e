"""The docs' examples run, and their links lead somewhere."""

import re
import shlex
import shutil

import pytest

import cems
from tests.support import ROOT, WORKED_DAY, run_cems

PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("deploy/*.md")])


def blocks(page, language):
    return re.findall(
        rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL
    )


def test_the_tutorial_gives_what_it_shows(tmp_path):
    (tmp_path / "plant.toml").write_text(blocks("first-plant.md", "toml")[0], encoding="utf-8")
    shutil.copy(WORKED_DAY / "readings.csv", tmp_path)
    steps = "".join(blocks("first-plant.md", "console")).split("$ cems ")[1:]
    assert len(steps) > 5
    for step in steps:
        command, *shown = step.splitlines()
        done = run_cems("cems.db", *shlex.split(command), cwd=tmp_path)
        assert set(shown) <= set((done.stdout + done.stderr).splitlines()), done.stdout


def test_the_python_example_runs_and_a_near_miss_is_told_what_to_write(monkeypatch):
    monkeypatch.chdir(WORKED_DAY)
    names = {}
    exec(blocks("interface.md", "python")[0], names)
    assert names["days"]["status"].to_list() == ["compliant"]
    assert names["results"].averages("day", "2020-01-01", "2020-01-02").schema == names["days"].schema
    for wrong, hint in (
        (("plant.toml", names["readings"]), "read_plant"),
        ((names["plant"], names["readings"].lazy()), "collect"),
    ):
        with pytest.raises(cems.Refused, match=hint):
            cems.evaluate(*wrong)


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.+)", page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)", page.read_text(encoding="utf-8"))
    targets = [((page.parent / path) if path else page, anchor) for path, anchor in links]
    assert [
        (path, anchor)
        for path, anchor in targets
        if not path.exists() or (anchor and anchor not in anchors(path))
    ] == []
