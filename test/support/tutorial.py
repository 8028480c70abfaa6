"""docs/tutorial.md as commands to type, terminals to type them in, and its pictures. scripts/figures uses it too."""

import dataclasses
import io
import os
import re
import signal
import subprocess
from contextlib import contextmanager, suppress

from PIL import Image

from .checkout import ROOT

PAGE = ROOT / "docs" / "tutorial.md"
WORK = "my-site"  # the folder that the page makes
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
# The report that each picture is of, and the first and the last element that it shows.
PICTURES = {
    "plan.png": ("job.html", ".headline", ".lead"),
    "sorties.png": ("job.html", ".timeline", ".profile"),
    "flight.png": ("flight.html", ".headline", ".lead"),
    "measured.png": ("flight.html", ".card.measured", ".card.measured"),
    "better.png": ("better.html", ".card.map", ".card.map"),
}
WINDOW = {"width": 1100, "height": 3000, "deviceScaleFactor": 1, "mobile": False}
MARGIN_PX = 8
_ENDED = "the command ended with code "


@dataclasses.dataclass
class Block:
    """One `sh` block, the lines of the `text` block after it, and once it has been run, its output."""

    heading: str
    commands: list[str]
    quoted: list[str]
    needs_px4: bool
    output: str = ""

    @property
    def exit_code(self):
        return 2 if any("error:" in line for line in self.quoted) else 0


def blocks():
    found = []
    for section in re.split(r"^## ", PAGE.read_text("utf-8"), flags=re.MULTILINE):
        fences = FENCE.findall(section)
        needs_px4 = any(language == "sh" and "ros2 launch" in text for language, text in fences)
        for language, text in fences:
            if language == "sh":
                commands = re.split(r"(?<!\\)\n", text.strip())
                found.append(Block(section.partition("\n")[0], commands, [], needs_px4))
            elif language == "text":
                found[-1].quoted += text.splitlines()
    return found


class Terminal:
    """One shell for many commands, so that `cd` and a shell within it work as they do for a reader."""

    def __init__(self, shell):
        self._shell = shell

    def run(self, block, interrupt_at=None):
        """Ctrl-C is pressed at the first line that holds `interrupt_at`."""
        for command in block.commands:
            self._shell.stdin.write(f"{command}\necho {_ENDED}$?\n")
            self._shell.stdin.flush()
            while _ENDED not in (line := self._shell.stdout.readline()):
                assert line, f"the shell ended at {command}:\n{block.output}"
                print(line, end="")
                block.output += line
                if interrupt_at and interrupt_at in line:
                    os.killpg(self._shell.pid, signal.SIGINT)
                    interrupt_at = None
            assert int(line.split()[-1]) == block.exit_code, f"{command}: {line}{block.output}"


@contextmanager
def terminal(folder, environment=None):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(
        ["bash"], cwd=folder, env=environment, encoding="utf-8", start_new_session=True, **pipes
    ) as shell:
        try:
            yield Terminal(shell)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGINT)  # whatever a failure left running
            shell.communicate()


def follow(chosen, folder):
    """Run these blocks in an empty folder that stands for a clone. Gives the folder that has the results."""
    for name in ("scripts", "examples"):
        (folder / name).symlink_to(ROOT / name)
    with terminal(folder) as first:
        for block in chosen:
            first.run(block)
    return folder / WORK


def pictures(driver, folder):
    """Screenshots of the reports in that folder, by name."""
    driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", WINDOW)
    driver.execute_cdp_cmd("Emulation.setScrollbarsHidden", {"hidden": True})
    for name, (report, *selectors) in PICTURES.items():
        driver.get((folder / report).as_uri())
        first, last = (driver.find_element("css selector", selector).rect for selector in selectors)
        image = Image.open(io.BytesIO(driver.get_screenshot_as_png()))
        right, bottom = last["x"] + last["width"] + MARGIN_PX, last["y"] + last["height"] + MARGIN_PX
        assert bottom <= image.height, f"{name} reaches below the window"
        yield name, image.crop((first["x"] - MARGIN_PX, first["y"] - MARGIN_PX, right, bottom))


def misquoted(block, tolerance):
    """The quoted lines that the output lacks. `...` is any text, and a decimal may be off by that share."""
    lines = [" ".join(line.split()) for line in block.output.splitlines()]
    return [quote for quote in block.quoted if not any(_agrees(quote, line, tolerance) for line in lines)]


def _agrees(quote, line, tolerance):
    parts = re.split(r"(\d+\.\d+)", " ".join(quote.split()))
    words = (re.escape(part).replace(re.escape("..."), ".*?") for part in parts[::2])
    match = re.fullmatch(r"(\d+(?:\.\d+)?)".join(words), line)
    return match and all(
        abs(float(found) - float(quoted)) <= tolerance * float(quoted)
        for found, quoted in zip(match.groups(), parts[1::2], strict=True)
    )
