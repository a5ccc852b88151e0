"""Every example, command and link of the README and docs/ works."""

import os
import re
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
import typer

from docs.generate import up_to_date
from monitor.cli.main import COMMANDS, build_app, invoke
from tests.support.manual import PAGES, ROOT, Page, breakline_commands

ANY_PORT = "127.0.0.1:0"
SHELL_LINES = [
    pytest.param(line, id=f"{page}: {' '.join(line.split())}")
    for page in PAGES
    for line in page.shell_lines()
    if breakline_commands(line)
]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working directory of a reader: the examples, and stand-ins for their own files."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shutil.copy(ROOT / "examples/nile.csv", tmp_path / "FILE")
    (tmp_path / "breakline.toml").write_text("warmup = 50\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BREAKLINE_WEB__LISTEN", ANY_PORT)
    return tmp_path


@pytest.fixture(scope="module")
def commands():
    return typer.main.get_command(build_app()).commands


def needs_a_server(arguments):
    is_live = arguments[0] in ("run", "send") and "--stdin" not in arguments
    return is_live or "--prometheus" in arguments


@pytest.mark.parametrize("page", [page for page in PAGES if page.blocks("python")], ids=str)
def test_the_python_of_a_page_runs_and_prints_what_is_shown(page, folder, capsys):
    namespace = {"__name__": "__main__"}
    for block in page.blocks("python"):
        # The blank lines make a traceback point at the page's own line.
        exec(compile("\n" * (block.line - 1) + block.text, page.path, "exec"), namespace)
        printed = capsys.readouterr().out.splitlines()
        assert [line for line in block.output.splitlines() if line not in printed] == [], block


@pytest.mark.parametrize("block", [each for page in PAGES for each in page.blocks("toml")], ids=str)
def test_a_config_is_valid(block, folder, capsys):
    (folder / "breakline.toml").write_text(block.text)
    assert invoke(["check-config", "breakline.toml"]) == 0, capsys.readouterr().err


@pytest.mark.parametrize("line", SHELL_LINES)
def test_a_command_runs_or_if_it_needs_a_server_parses(line, folder, commands, capsys):
    first, *_ = every = breakline_commands(line)
    if any(map(needs_a_server, every)):
        for name, *arguments in every:
            commands[name].make_context(name, arguments)
    elif first[0] == "run" or re.search(r"[|<>]|^\w+=", line.partition(" #")[0]):
        run_in_a_shell(line)
    else:
        briefly = ["--seconds", "0.5", "--listen", ANY_PORT] if first[0] == "demo" else []
        assert invoke([*first, *briefly]) == 0, capsys.readouterr().err


@pytest.mark.parametrize(
    "block",
    [each for page in PAGES for each in page.blocks("text") if each.text.startswith("$ breakline")],
    ids=str,
)
def test_a_command_prints_on_a_terminal_what_is_shown(block, folder, capsys, monkeypatch):
    command, *shown = block.text.splitlines()
    (arguments,) = breakline_commands(command.removeprefix("$ "))
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert invoke(arguments) == 0
    printed = capsys.readouterr().out
    pattern = "".join(r"(?s:.*)" if line == "..." else re.escape(line) + "\n" for line in shown)
    assert re.fullmatch(pattern, printed), f"it now prints:\n{printed}"


@pytest.mark.parametrize("page", [page for page in PAGES if "<!-- generated" in page.text], ids=str)
def test_the_generated_parts_of_a_page_are_up_to_date(page):
    assert page.text == up_to_date(page.text), "run make docs"


def run_in_a_shell(line):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-o", "pipefail", "-c", line.replace(".venv/bin/", "")],
        env=os.environ | {"PATH": path},
        input="",
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=str)
def test_the_prose_names_only_real_commands_and_flags(page, commands):
    for span in page.spans():
        if found := re.match(r"breakline ([a-z][a-z-]*)", span):
            assert found[1] in COMMANDS, span
            flags = {flag for each in commands[found[1]].params for flag in each.opts}
            assert set(re.findall(r" (--[a-z-]+)", span)) <= flags | {"--help"}, span


@pytest.mark.parametrize("page", PAGES, ids=str)
def test_links_and_anchors_resolve(page):
    def resolves(link):
        file, _, anchor = link.partition("#")
        target = page.path.parent / file if file else page.path
        return target.exists() and (not anchor or anchor in Page(target).anchors())

    assert [link for link in page.relative_links() if not resolves(link)] == []


@pytest.mark.parametrize("page", PAGES, ids=str)
def test_the_modules_that_a_page_runs_exist(page):
    def is_runnable(name):
        module = find_spec(name)
        if module and module.submodule_search_locations is not None:
            return find_spec(f"{name}.__main__") is not None
        return module is not None and "__main__" in Path(module.origin).read_text()

    names = re.findall(r"python\s+-m\s+((?:benchmarks|tests)(?:\.\w+)+)", page.text)
    assert [name for name in names if not is_runnable(name)] == []


def test_the_readme_leads_to_every_page():
    readme, *docs = PAGES
    linked = {link.partition("#")[0] for link in readme.relative_links()}
    assert {f"docs/{page}" for page in docs} - linked == set()
