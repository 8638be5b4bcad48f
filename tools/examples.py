"""Run the `console` blocks of the README and the manual, and write their output back.

    python -m tools.examples [--pictures] [FILE...]

With --pictures, the images that the blocks write under docs/ replace those of the checkout.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

_BLOCK = re.compile(r"^```console\n(.*?)^```$", re.MULTILINE | re.DOTALL)
# A command runs on while a line ends in a backslash or a pipe, or to the end of a here-document.
_COMMAND = re.compile(
    r"^\$ ((?:.*[\\|]\n)*(?:.*<<\s*'?(\w+)'?.*\n(?:.*\n)*?\2|.*))\n", re.MULTILINE
)
_END_OF_OUTPUT = "--end of output--"


def pages() -> list[Path]:
    """Every page that shows commands with their output."""
    candidates = [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/**/*.md")]
    return sorted(page for page in candidates if _BLOCK.search(page.read_text()))


def prepare(scratch: Path) -> None:
    """Make a folder in which commands run as they do at the top of the checkout."""
    for folder in ("sample-data", "examples"):
        shutil.copytree(ROOT / folder, scratch / folder)
    (scratch / "docs").mkdir()


def refreshed(text: str, scratch: Path) -> str:
    """The page with the output that its commands give now. They run in order, in one shell."""
    commands = [found[1] for block in _BLOCK.findall(text) for found in _COMMAND.finditer(block)]
    script = "".join(f"{command}\necho {_END_OF_OUTPUT}\n" for command in commands)
    # The pages must not depend on the width of the author's terminal.
    shell = ["bash", "-e", "-o", "pipefail", "-c", f"exec 2>&1; unset COLUMNS\n{script}"]
    done = subprocess.run(shell, cwd=scratch, capture_output=True, text=True, input="")
    outputs = done.stdout.split(f"{_END_OF_OUTPUT}\n")
    if done.returncode:
        failed = commands[len(outputs) - 1]
        raise RuntimeError(f"exit {done.returncode} from\n$ {failed}\n{outputs[-1]}")
    remaining = iter(outputs)

    def fill(block: re.Match[str]) -> str:
        shown = "".join(found[0] + next(remaining) for found in _COMMAND.finditer(block[1]))
        return f"```console\n{shown}```"

    return _BLOCK.sub(fill, text)


def main(arguments: list[str]) -> None:
    named = [Path(argument) for argument in arguments if argument != "--pictures"]
    for page in named or pages():
        with tempfile.TemporaryDirectory() as folder:
            prepare(Path(folder))
            page.write_text(refreshed(page.read_text(), Path(folder)))
            if "--pictures" in arguments:
                shutil.copytree(Path(folder, "docs"), ROOT / "docs", dirs_exist_ok=True)


if __name__ == "__main__":
    main(sys.argv[1:])
