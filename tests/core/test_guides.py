"""The manual is true: its examples run, and the command reference is the current help."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from corpusdb.cli.reference import reference

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def examples(page, language):
    return "".join(re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S))


def test_the_command_reference_is_current():
    assert (ROOT / "docs/commands.md").read_text() == reference(), "run 'make docs'"


def test_links_between_pages_lead_somewhere():
    for page in PAGES:
        for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / link).exists(), f"{page.name} links to {link}"


@pytest.fixture(scope="session")
def generated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("generated")
    subprocess.run([sys.executable, "-m", "data.generate", folder], cwd=ROOT, check=True)
    return folder


@pytest.mark.guides
@pytest.mark.parametrize(
    "page", [p for p in PAGES if examples(p, "(?:sh|python)")], ids=lambda page: page.stem
)
def test_the_examples_run(page, generated, tmp_path):
    shutil.copytree(generated, tmp_path, dirs_exist_ok=True)
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    script = "corpusdb ingest lib.db sounds\n" + examples(page, "sh")
    for command in (["bash", "-exc", script], [sys.executable, "-c", examples(page, "python")]):
        done = subprocess.run(
            command, cwd=tmp_path, env={**os.environ, "PATH": path}, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr[-2000:]
