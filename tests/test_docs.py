"""The examples in the docs. A shown line of output must be printed, up to its "…", and apart from times."""

import re
import shlex
import subprocess

import pytest

from bridge.cli.examples import copy_examples
from support import ROOT, WALK, uba, write

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    return [
        pytest.param(
            text, id=f"{page.stem}-{index}", marks=[pytest.mark.prism] * bool(re.search(r"host prism|Prism\(", text))
        )
        for page in PAGES
        for index, text in enumerate(re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL))
    ]


@pytest.fixture(autouse=True)
def as_in_a_checkout(tmp_path, monkeypatch):
    (tmp_path / "case-studies").symlink_to(ROOT / "case-studies")
    copy_examples(tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("code", blocks("python"))
def test_python(code):
    assert "assert " in code
    exec(code, {})


@pytest.mark.parametrize("transcript", blocks("console"))
def test_console(transcript):
    for step in re.split(r"^\$ ", transcript, flags=re.MULTILINE)[1:]:
        command, *shown = step.splitlines()
        if command.startswith("cat "):
            subprocess.run(command, shell=True, check=True)
            continue
        done = uba(*shlex.split(command.removeprefix("uba ")))
        assert done.status == 0, done.out + done.err
        for line in shown:
            assert comparable(line.partition("…")[0]) in comparable(done.out), done.out


def comparable(text):
    """Times have three decimals, and the docs break lines as a terminal does."""
    return re.sub(r"\b\d+\.\d{3}\b", "time", " ".join(text.split()))


@pytest.mark.parametrize(("page", "model"), [("tutorial.md", WALK), ("time.md", WALK.with_name("pumps.sm"))])
def test_a_page_quotes_its_model(page, model):
    quoted = re.search(r"```prism\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)[1]
    assert quoted in model.read_text()


def test_the_properties_file(tmp_path):
    text = re.search(r"```text\n(.*?)```", (ROOT / "docs/properties.md").read_text(), re.DOTALL)[1]
    done = uba("check", WALK, write(tmp_path, "p.props", text), "--const", "N=5,p=0.6,k=1", "--json")
    assert [entry["value"] for entry in done.results] == [pytest.approx(0.6), True]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
