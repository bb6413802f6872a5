"""The manual is true: its examples run, and the command reference is the current help."""

import os
import re
import shutil
import subprocess
import sys
from itertools import groupby
from pathlib import Path

import pytest

from corpusdb import Corpus
from corpusdb.cli.reference import reference
from data.generate import generate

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
    generate(folder := tmp_path_factory.mktemp("generated"))
    with Corpus(folder / "lib.db") as corpus:
        corpus.ingest(folder / "sounds")
    return folder


def shell(script):
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    done = subprocess.run(
        ["bash", "-exc", script], env={**os.environ, "PATH": path}, capture_output=True
    )
    assert done.returncode == 0, done.stderr[-2000:].decode(errors="replace")
    return done.stdout


def is_plain_command(line):
    return line.startswith("corpusdb ") and not re.search(r"[<>|;\\]", line)


def run_script(script, run):
    """Plain commands run in this process, with the words that the shell would give them."""
    if re.search(r"&|^\w+=|^(cd|export) ", script, re.M):  # its lines need one shell
        shell(script)
        return
    for is_plain, lines in groupby(script.splitlines(), is_plain_command):
        if not is_plain:
            shell("\n".join(lines))
            continue
        for line in lines:
            _, *words, _ = shell(rf"printf '%s\0' {line}").decode().split("\0")
            result = run(*words)
            assert result.status == 0, f"{line}\n{result.err}"


@pytest.mark.guides
@pytest.mark.parametrize(
    "page", [p for p in PAGES if examples(p, "(?:sh|python)")], ids=lambda page: page.stem
)
def test_the_examples_run(page, generated, tmp_path, run, monkeypatch):
    shutil.copytree(generated, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    for name in ("uvicorn.Server.run", "webbrowser.open"):  # or the explorer would never return
        monkeypatch.setattr(name, lambda *_: None)
    assert run("relink", "lib.db").status == 0  # puts the new place on record
    run_script(examples(page, "sh"), run)
    exec(compile(examples(page, "python"), page.name, "exec"), {"__name__": "__main__"})
