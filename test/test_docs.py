"""The manual's links lead somewhere, and the flags in its commands exist."""

import argparse
import re
from collections import Counter
from importlib import import_module
from urllib.parse import unquote

import pytest
from support.checkout import ROOT

from uavwpt_planner.cli.main import COMMANDS

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^ *```.*?\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
SPAN = re.compile(r"`([^`]+)`")
LINK = re.compile(r"""\]\(([^)\s]+)|\b(?:src|href)="([^"]+)"|^\[[^]]+\]: +(\S+)""", re.MULTILINE)
COMMAND = re.compile(r"(?<!\S)uavwpt +([a-z]+|(?=--))((?:\"[^\"]*\"|[^#|&;\"])*)")

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ +(.+)", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    names = Counter(re.sub(r"\]\(.*?\)|[^\w -]", "", heading.strip().lower()).replace(" ", "-") for heading in headings)
    return {f"{name}-{n}" if n else name for name, count in names.items() for n in range(count)}


def broken_links(page):
    prose = SPAN.sub("", BLOCK.sub("", page.read_text("utf-8")))
    for link in map("".join, LINK.findall(prose)):
        if not re.match("[a-z]+:", link):
            path, _, anchor = unquote(link).partition("#")
            target = page.parent / path if path else page
            if not target.exists() or (anchor and target.suffix == ".md" and anchor not in anchors(target)):
                yield link


def flags_of(command):
    parser = argparse.ArgumentParser()
    if command:
        import_module(f"uavwpt_planner.cli.{command}").add_arguments(parser)
    else:
        parser.add_argument("--version")
    return set(parser._option_string_actions)


def unknown_in_commands(page):
    text = page.read_text("utf-8")
    lines = [line for block in BLOCK.findall(text) for line in block.replace("\\\n", " ").splitlines()]
    for line in lines + SPAN.findall(BLOCK.sub("", text)):
        for command, rest in COMMAND.findall(line.replace("\n", " ")):
            if command and command not in COMMANDS:
                yield command
            else:
                shown = set(re.findall(r"(?<![^\s\[])--?[a-z][\w-]*", rest))
                yield from (f"{command} {flag}" for flag in sorted(shown - flags_of(command)))


@every_page
def test_links_pictures_and_anchors_resolve(page):
    assert list(broken_links(page)) == []


@every_page
def test_commands_and_their_flags_exist(page):
    assert list(unknown_in_commands(page)) == []


def test_the_checks_find_mistakes(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# The `plan` file, again\n"
        "[good](#the-plan-file-again), [`bad`](page.md#comment), [web](https://example.org/none)\n"
        '![picture](none.png) <img src="gone.png"> `uavwpt export\nplan.json --speed 3` `uavwpt fly`\n'
        "```sh\n"
        "# comment\n"
        'uavwpt plan site.csv --start -5,0 --pads "0,0;9,0" \\\n  --durations 5 -o plan.json  # or --other\n'
        "```\n"
    )
    assert list(broken_links(page)) == ["page.md#comment", "none.png", "gone.png"]
    assert list(unknown_in_commands(page)) == ["plan --durations", "export --speed", "fly"]
