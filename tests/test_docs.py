"""The examples in the README and the manual run, page by page, in an empty folder."""

import doctest
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

import tepcca_pyomo as tp
from tepcca_pyomo.cli.app import COMMANDS, app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^( *)```(\w+)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def blocks(page):
    text = page.read_text(encoding="utf-8")
    for found in BLOCK.finditer(text):
        indent, language, code = found.groups()
        line = text.count("\n", 0, found.start(3))
        yield language, re.sub(f"^{indent}", "", code, flags=re.MULTILINE), line


def run_python(code, names, page, line):
    exec(compile("\n" * line + code, str(page), "exec"), names)


def run_doctest(code, names, page, line):
    test = doctest.DocTestParser().get_doctest(code, names, page.name, str(page), line)
    report = []
    runner = doctest.DocTestRunner(optionflags=FLAGS, verbose=False)
    failed, _ = runner.run(test, out=report.append, clear_globs=False)
    assert not failed, "".join(report)
    names.update(test.globs)


def run_commands(code, *_):
    """A command must exit 0, unless its line ends in a comment such as `# exits 3`."""
    for line in code.replace("\\\n", " ").splitlines():
        if line.startswith("$ tepcca"):
            words = shlex.split(line, comments=True)[2:]
            expected = re.search(r"#.*\bexits? (\d+)", line)
            result = CliRunner().invoke(app, words, catch_exceptions=False)
            assert result.exit_code == (int(expected[1]) if expected else 0), (
                f"{line}\n{result.output}"
            )


RUNNERS = {"python": run_python, "pycon": run_doctest, "console": run_commands}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {"__name__": "__main__"}
    for language, code, line in blocks(page):
        if language in RUNNERS:
            RUNNERS[language](code, names, page, line)


def test_the_source_that_the_manual_quotes_is_current():
    source = "".join(f.read_text(encoding="utf-8") for f in (ROOT / "tepcca_pyomo").rglob("*.py"))
    quoted = [code for page in PAGES for language, code, _ in blocks(page) if language == "py"]
    assert len(quoted) >= 3
    assert [code for code in quoted if code not in source] == []


def test_the_reference_has_every_public_name():
    text = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"::: tepcca_pyomo\.(\w+)", text)) == sorted(tp.__all__)


def test_the_manual_lists_every_command():
    text = (ROOT / "docs/command-line.md").read_text(encoding="utf-8")
    names = [command.__name__.replace("_", "-") for command in COMMANDS]
    assert [name for name in names if f"`{name}`" not in text] == []


def test_the_readmes_links_lead_somewhere():
    targets = re.findall(r"\]\((?!https:)([^)#]+)", PAGES[0].read_text(encoding="utf-8"))
    assert targets
    assert [target for target in targets if not (ROOT / target).exists()] == []


def test_the_site_builds_without_warnings(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", str(tmp_path)]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert built.returncode == 0, built.stderr
