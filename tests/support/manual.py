"""Reads the README and docs/: their code blocks, commands, links and headings."""

import re
import shlex
import textwrap
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]

_FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.DOTALL | re.MULTILINE)
_SPAN = re.compile(r"`([^`]+)`")


@dataclass(frozen=True)
class Block:
    """A fenced block, whose ``text`` starts on ``line`` of its page.

    ``output`` is the ``text`` block that follows it with no prose between, if any.
    """

    page: "Page"
    line: int
    text: str
    output: str

    def __str__(self):
        return f"{self.page}:{self.line}"


class Page:
    """One Markdown file."""

    def __init__(self, path):
        self.path = path
        self.text = path.read_text(encoding="utf-8")
        self._prose = _FENCE.sub("", self.text)

    def __str__(self):
        return self.path.name

    def blocks(self, language):
        return [self._block(found) for found in _FENCE.finditer(self.text) if found[1] == language]

    def _block(self, found):
        line = self.text.count("\n", 0, found.start(2)) + 1
        following = _FENCE.match(self.text[found.end() :].lstrip())
        output = following[2] if following and following[1] == "text" else ""
        return Block(self, line, textwrap.dedent(found[2]), output)

    def shell_lines(self):
        text = "".join(block.text for block in self.blocks("sh"))
        return text.replace("\\\n", " ").splitlines()

    def spans(self):
        """What the prose sets in backticks."""
        return [" ".join(span.split()) for span in _SPAN.findall(self._prose)]

    def relative_links(self):
        links = re.findall(r"\]\(([^)\s]+)\)", _SPAN.sub("", self._prose))
        return [link for link in links if not re.match(r"\w+:", link)]

    def anchors(self):
        """The headings' anchors, as GitHub spells them."""
        headings = re.findall(r"^#+ (.+)$", self._prose, re.MULTILINE)
        slugs = Counter(re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings)
        repeats = {f"{slug}-{i}" for slug, count in slugs.items() for i in range(1, count)}
        return set(slugs) | repeats


def breakline_commands(line):
    """The arguments of each ``breakline`` that a line of shell starts."""
    if "breakline" not in line:
        return []
    words = shlex.shlex(line, posix=True, punctuation_chars=True)
    words.whitespace_split = True
    commands = [[]]
    for word in words:
        if set(word) <= set("|&;<>"):
            commands.append([])
        elif commands[-1] or not re.match(r"[A-Z_]+=", word):
            commands[-1].append(word)
    return [each[1:] for each in commands if each and Path(each[0]).name == "breakline"]


PAGES = [Page(path) for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))]
