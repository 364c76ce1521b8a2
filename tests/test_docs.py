"""The manual is true: its sessions run as shown, and it names every option.

A page is followed from the top, in an empty folder. "Write `FILE`:", "Add to `FILE`:" and
"Change `FILE`:" apply the block after them. In a `console` block, `$` starts a command, and a line
`...` stands for any lines of its output.
"""

import os
import re
import shutil
import subprocess
import sys
from argparse import ArgumentParser
from pathlib import Path

import pytest
from support import ROOT

from refute.cli import _COMMANDS

PAGES = ["README.md", *sorted(str(p.relative_to(ROOT)) for p in (ROOT / "docs").rglob("*.md"))]
SESSIONS = ["README.md", *(f"docs/{p}.md" for p in ("tutorial", "commands", "declarative", "ott"))]
BLOCK = re.compile(r"(?:(Write|Add to|Change) `(\S+)`:\n\n)?^```(\w*)\n(.*?)^```$", re.M | re.S)
# A time, and the evidence after it on its line, change as the search is tuned.
EFFORT = re.compile(r" +\d+\.\d+s\b.*")


def read(page):
    return (ROOT / page).read_text("utf-8")


def shows(shown, output):
    def lines(text):
        return [EFFORT.sub("", line).rstrip() + "\n" for line in text.splitlines()]

    pattern = "".join(r"(?:.*\n)*" if line == "...\n" else re.escape(line) for line in lines(shown))
    return re.fullmatch(pattern, "".join(lines(output))) is not None


def edit(file, verb, block):
    if verb == "Change":
        old, new = ("".join(re.findall(rf"^[ {sign}](.*\n)", block, re.M)) for sign in "-+")
        assert file.read_text("utf-8").count(old) == 1
        block = file.read_text("utf-8").replace(old, new)
    elif verb == "Add to":
        block = f"{file.read_text('utf-8')}\n{block}"
    file.write_text(block, "utf-8")


def run_session(block, folder):
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("GIT_", "PYTEST_"))}
    environment["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment["GIT_CONFIG_GLOBAL"] = os.devnull
    for role in ("AUTHOR", "COMMITTER"):
        environment |= {f"GIT_{role}_NAME": "test", f"GIT_{role}_EMAIL": "test@example.invalid"}
    steps = re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.M)
    status = 0
    for number, (command, shown) in enumerate(steps, 1):
        script = ["bash", "-c", f"(exit {status}); {command}"]
        done = subprocess.run(script, cwd=folder, env=environment, capture_output=True, text=True)
        status, account = done.returncode, f"$ {command}\n{done.stdout}{done.stderr}"
        assert shows(shown, done.stdout), account
        shows_status = number < len(steps) and steps[number][0] == "echo $?"
        assert status == 0 or shows_status, account
    return len(steps)


@pytest.mark.parametrize("page", SESSIONS)
def test_commands_print_what_the_page_shows(page, tmp_path):
    if "examples/" in read(page):
        shutil.copytree(ROOT / "examples", tmp_path / "examples")
    commands = 0
    for verb, file, language, block in BLOCK.findall(read(page)):
        if verb:
            edit(tmp_path / file, verb, block)
        elif language == "console":
            commands += run_session(block, tmp_path)
    assert commands == read(page).count("\n$ ") > 0


def test_only_effort_and_dots_are_ignored():
    shown = "p  passed   1.0s  9 cases\n...\ne = 0\n"
    assert shows(shown, "p  passed  12.5s  70 cases\nmore\ne = 0\n")
    assert not shows(shown, "p  REFUTED  1.0s  9 cases\ne = 0\n")
    assert not shows(shown, "p  passed  1.0s  9 cases\ne = 1\n")
    assert not shows(shown, "p  passed  1.0s  9 cases\ne = 0\nmore\n")


def test_the_readme_quotes_its_example():
    [quoted] = [block for *_, kind, block in BLOCK.findall(read("README.md")) if kind == "rules"]
    for paragraph in quoted.split("\n\n"):
        assert " ".join(paragraph.split()) in " ".join(read("examples/stlc.rules").split())


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", read(page)), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    prose = re.sub(r"^    .*|(`+).+?\1", "", BLOCK.sub("", read(page)), flags=re.M)
    return [link for link in re.findall(r"\]\(([^)\s]+)\)", prose) if "://" not in link]


@pytest.mark.parametrize("page", ["README.md", "CONTRIBUTING.md"])
def test_links_resolve(page):
    """These pages are outside the site, whose own links `ci/docs.sh` checks."""
    for link in links(page):
        path, _, anchor = link.partition("#")
        target = ROOT / (path or page)
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_editor_page_quotes_the_tested_lines_for_neovim():
    assert read("editors/neovim/refute.lua") in read("docs/editor.md")


def test_the_readme_lists_every_page():
    assert set(PAGES) - set(links("README.md")) == {"README.md"}


@pytest.mark.parametrize("command", _COMMANDS)
def test_every_option_is_documented(command):
    parser = ArgumentParser(add_help=False)
    _COMMANDS[command].configure(parser)
    manual = "".join(map(read, PAGES))
    assert f"\n    refute {command} " in read("docs/commands.md")
    options = {option for action in parser._actions for option in action.option_strings}
    assert options - set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", manual)) == set()


def test_every_option_of_the_pytest_plugin_is_documented():
    options = set(re.findall(r"--refute-[\w-]+", read("src/refute/pytest_plugin.py")))
    assert options
    assert options == set(re.findall(r"--refute-[\w-]+", read("docs/python-api.md")))
