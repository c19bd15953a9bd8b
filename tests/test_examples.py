"""Every example script, and every snippet of the docs, runs as it is."""

import re
import runpy
import shlex

import matplotlib
import pytest

from risk.cli import main
from tests.support import EXAMPLES, ROOT

matplotlib.use("Agg")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(EXAMPLES)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.name)
def test_script(script, tmp_path, capsys):
    runpy.run_path(str(script))
    printed = capsys.readouterr().out
    assert printed
    assert "nan" not in printed.lower().split()
    for name in re.findall(r"Wrote (\S+)", printed):
        assert (tmp_path / name).stat().st_size > 10_000


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_snippets(page, capsys):
    """A `text` block after commands holds lines of what they print."""
    names, printed = {}, ""
    for language, code in re.findall(r"```(\w+)\n(.*?)```", page.read_text(), re.DOTALL):
        if language == "python":
            exec(code, names)
        elif language == "sh":
            for line in re.findall("^jaxhjm (.*)", code.replace("\\\n", ""), re.MULTILINE):
                assert main(shlex.split(line, comments=True)) == 0
            printed = capsys.readouterr().out
        elif language == "text":
            assert set(code.splitlines()) - set(printed.splitlines()) <= {"", "..."}
    for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text()):
        assert (page.parent / target).exists()


@pytest.mark.parametrize("command", ["report", "basket", "gamma", "hedge", "calibrate", "sweep"])
def test_the_example_in_the_help_runs_on_the_example_files(command, monkeypatch, capsys):
    assert main(["example", "start"]) == 0
    monkeypatch.chdir("start")
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    (line,) = re.findall("example:\n  jaxhjm (.*)", capsys.readouterr().out)
    assert main(shlex.split(line)) == 0
    assert "2024-12-31" in capsys.readouterr().out
