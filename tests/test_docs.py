"""The manual's Python blocks and `hedgerow` commands run, and print what it says; so do the examples' own commands.

Its other commands are those of the tests in pipeline/, and of .ci/run. studies/test_store.py runs trained.md.
"""

import argparse
import contextlib
import doctest
import io
import json
import re
import runpy
import shlex
import tomllib
from pathlib import Path

import pytest

from hedgerow.cli.arguments import METHOD_NAMES, parser
from hedgerow.cli.main import main
from hedgerow.methods.registry import METHODS

ROOT = Path(__file__).parent.parent
PAGES = {page: page.read_text(encoding="utf-8") for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]}
PYTHON = r"```python\n(.*?)```(?:\n\n```text\n([^`]*)```)?"
CODE = {page: re.findall(PYTHON, text, flags=re.DOTALL) for page, text in PAGES.items()}
CODE |= {
    page: [
        ("".join(cell["source"]), "".join(line for output in cell["outputs"] for line in output.get("text", [])))
        for cell in json.loads(page.read_text(encoding="utf-8"))["cells"]
        if cell["cell_type"] == "code"
    ]
    for page in ROOT.glob("docs/**/*.ipynb")
}
REFERENCE = tomllib.loads((ROOT / "docs/reference.toml").read_text(encoding="utf-8"))
NUMBER = r"-?\d+\.?\d*(?:e[-+]?\d+)?"
SHELL = r"```sh\n(hedgerow [^`]*)```(?:\n\n```text\n([^`]*)```)?"
COMMANDS = [
    (command, shown)
    for text in PAGES.values()
    for block, shown in re.findall(SHELL, text)
    for command in block.replace("\\\n", "").splitlines()
]
EXAMPLES = {
    path.parent.name: re.findall(r"^(?:hedgerow|python) .*", path.read_text(encoding="utf-8"), flags=re.MULTILINE)
    for path in sorted(ROOT.glob("examples/*/model.py"))
}


class Checker(doctest.OutputChecker):
    """A solver's last digits, and the widths of columns, may differ."""

    def check_output(self, want, got, optionflags):
        texts = [own.replace("<BLANKLINE>", "") for own in (want, got)]
        words = [re.sub(NUMBER, "#", own).split() for own in texts]
        numbers = [list(map(float, re.findall(NUMBER, own))) for own in texts]
        return words[0] == words[1] and numbers[1] == pytest.approx(numbers[0], rel=1e-5, abs=1e-9)


@pytest.mark.parametrize("name", [name for name in REFERENCE if name not in ("setup", "shared")])
def test_each_example_in_the_reference_prints_what_is_shown(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(REFERENCE["setup"], names := {})
    example = doctest.DocTestParser().get_doctest(REFERENCE[name]["example"], names, name, None, 0)
    failed, tried = doctest.DocTestRunner(Checker(), verbose=False).run(example)
    assert tried and not failed


def test_the_table_of_features_is_current():
    """`python docs/features.py` writes it again."""
    assert runpy.run_path(ROOT / "docs/features.py")["page"]() == PAGES[ROOT / "docs/features.md"]


@pytest.mark.parametrize(
    "page", [page for page in CODE if CODE[page] and page.name != "trained.md"], ids=lambda page: page.name
)
def test_the_code_runs_and_reaches_a_decision(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    monkeypatch.syspath_prepend(ROOT)
    names = {}
    for block, shown in CODE[page]:
        with contextlib.redirect_stdout(io.StringIO()) as out:
            exec(block, names)
        assert not shown or Checker().check_output(shown, out.getvalue(), 0), out.getvalue()
    assert (names.get("best") or names["solution"]).status.has_decision


@pytest.mark.parametrize(("command", "shown"), COMMANDS, ids=[command[9:60] for command, _ in COMMANDS])
def test_the_commands_print_what_is_shown(command, shown, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    words = [
        str(tmp_path / word) if re.fullmatch(r"\w+\.(html|csv|zip|png)", word) else word
        for word in shlex.split(command)
    ]
    code, out, error = main(words[1:]), *capsys.readouterr()
    # An edit to the code outdates the committed results until the next full run, and that alone must not fail CI.
    outdated = code == 1 and all(re.search("stale|older", line) for line in error.splitlines())
    assert code == 0 or outdated, error
    assert [part for part in shown.split("  ...\n") if part not in out] == []


@pytest.mark.parametrize("example", EXAMPLES)
def test_each_example_is_certified_by_its_own_command(example, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    (command,) = EXAMPLES[example]
    program, *words = shlex.split(command)
    if program == "python":
        monkeypatch.setattr("sys.argv", words)
        assert runpy.run_path(words[0], run_name="__main__")["best"].certificate.certified
    else:
        assert main(words + ["--budget", "20"] * ("--budget" in words)) == 0
        assert ("Decided later" if "--recourse" in words else "yes, with") in capsys.readouterr().out


def test_links_resolve():
    links = [(page, link) for page, text in PAGES.items() for link in re.findall(r"\]\(([^) ]+)\)", text)]
    for page, link in links:
        file, _, anchor = link.partition("#")
        target = (page.parent / file).resolve() if file else page
        assert "://" in link or target.exists(), (page, link)
        if anchor and target in PAGES:
            headings = re.findall(r"^#+ (.*)", PAGES[target], flags=re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", title.lower().replace(" ", "-")) for title in headings], (
                page,
                link,
            )


def test_the_references_are_complete():
    reference = runpy.run_path(ROOT / "docs/reference.py")
    assert reference["gaps"]() == [] and reference["page"]() == PAGES[ROOT / "docs/api.md"]
    assert METHOD_NAMES.split(", ") == list(METHODS)
    (commands,) = (action for action in parser()._actions if isinstance(action, argparse._SubParsersAction))
    flags = {
        flag for command in commands.choices.values() for flag in re.findall(r"--[a-z-]+\b", command.format_usage())
    }
    assert [name for name in [*flags, *METHODS] if f"`{name}" not in PAGES[ROOT / "docs/command-line.md"]] == []
