"""Columns aligned with blanks, rewritten with one blank between fields for a fast parser."""

import numpy as np

_BLOCK_BYTES = 1 << 18  # so that the masks stay in the cache
_BLANK, _LINE_FEED, _CARRIAGE_RETURN = b" \n\r"


def is_padded(line: bytes) -> bool:
    """Whether a line has anything but single blanks between its fields."""
    return b" ".join(line.split()) != line.rstrip(b"\r\n")


def squeezed(data: bytes) -> bytes:
    """The same lines, each run of blanks and tabs made one blank, and none at a line's ends."""
    blocks, start = [], 0
    while start < len(data):
        end = data.find(b"\n", start + _BLOCK_BYTES) + 1 or len(data)
        blocks.append(_squeezed_lines(data[start:end].replace(b"\t", b" ")))
        start = end
    return b"".join(blocks)


def _squeezed_lines(lines: bytes) -> bytes:
    text = np.frombuffer(lines, np.uint8)
    idle = text == _BLANK
    idle[1:] &= idle[:-1].copy() | (text[:-1] == _LINE_FEED)
    text = text[~idle]
    idle = text == _BLANK
    idle[:-1] &= (text[1:] == _LINE_FEED) | (text[1:] == _CARRIAGE_RETURN)
    return bytes(text[~idle].data)
