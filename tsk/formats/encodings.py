"""Bytes to text, whichever editor saved them."""

import codecs
import re

from tsk.diagnostics import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 512
_DOS_END_MARK = b"\x1a"
_LONE_CARRIAGE_RETURN = re.compile(rb"\r(?!\n|\Z)")
# East Asian code pages use two bytes a character, so high bytes come in runs or are 0x81-0x9F.
_NOT_WESTERN = re.compile(
    rb"[\x80-\xff]{3}|[\x81-\x84\x86-\x90\x98-\x9f]|(?<![A-Za-z])[\x80-\xff]{2}"
)
_UTF8_ACCENT = re.compile(rb"[A-Za-z]\xc3[\x80-\xbf]")

UNDECODED = "\ufffd"


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, where a byte-order mark or the zeros between Latin letters show it."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:_SAMPLE_BYTES:2], data[1:_SAMPLE_BYTES:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 10:
            return encoding
    return None


def to_narrow_bytes(data: bytes, name: str, encoding: str | None = None) -> bytes:
    """Bytes in which ASCII stands for itself: UTF-16 undone, marks at either end removed."""
    if encoding := wide_encoding(data) or encoding:
        try:
            data = data.decode(encoding).encode()
        except UnicodeError as error:
            raise InputError(
                f"{name} is not valid {encoding} text, or is cut short ({error})"
            ) from None
    return data.removeprefix(codecs.BOM_UTF8).removesuffix(_DOS_END_MARK)


def has_old_line_ends(data: bytes) -> bool:
    """Whether the first lines end in anything but LF or CR LF."""
    return _LONE_CARRIAGE_RETURN.search(data, 0, 65536) is not None


def decode(data: bytes) -> str:
    """Text with LF line ends.

    Bytes that are not UTF-8 are read as Windows-1252 where they look like accents or units in
    Latin text. Others become `UNDECODED`, for the reader to refuse if it needs them.
    """
    try:
        text = data.decode()
    except UnicodeDecodeError:
        text = "".join(_decode_line(line) for line in data.splitlines(keepends=True))
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Files joined with cat carry their marks into the middle.
    return text.replace("\ufeff", "")


def is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _decode_line(line: bytes) -> str:
    if is_utf8(line) or _UTF8_ACCENT.search(line):
        return line.decode(errors="replace")
    return line.decode("ascii" if _NOT_WESTERN.search(line) else "cp1252", errors="replace")
