"""Where a command's result goes, and in what form."""

from __future__ import annotations

import io
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, BinaryIO, cast

from tsk.cli.reporting import printable
from tsk.diagnostics import TskError, UsageError, progress
from tsk.formats.atomic import replacing

if TYPE_CHECKING:
    import polars as pl

    from tsk.present.chart import Chart

FORMATS = ("csv", "parquet", "json", "table")

_COLUMNS_IN_A_FILE = 80
_FORMAT_OF_SUFFIX = {".parquet": "parquet", ".pq": "parquet", ".json": "json"}
_NOT_TABLES = (".xlsx", ".xls", ".ods", ".tsv", ".png", ".svg", ".pdf", ".html", ".zip")
# What may reach a terminal as it is: the layout of lines and, in a drawing, tsk's own colours.
_LAYOUT = r"\r?\n|\t"
_LAYOUT_AND_COLOURS = rf"{_LAYOUT}|\x1b\[(?:[01]|38;2;\d+;\d+;\d+)m"


@dataclass(frozen=True)
class Output:
    """A file that is replaced atomically, or standard output where `path` is None."""

    path: str | None = None
    format: str | None = None
    # With --follow: what takes the place of standard output, and the lines left on the screen.
    page: BinaryIO | None = None
    lines_left: Callable[[], int | None] = lambda: None

    @property
    def is_standard(self) -> bool:
        return self.path is None

    @property
    def is_terminal(self) -> bool:
        return self.is_standard and sys.stdout.isatty()

    @property
    def width(self) -> int | None:
        """COLUMNS, or else the terminal's. None elsewhere: scripts rely on one line a row."""
        if (stated := os.environ.get("COLUMNS", "")).isdecimal() and int(stated):
            return int(stated)
        return terminal_size().columns if self.is_terminal else None

    def write(self, table: pl.DataFrame | Iterable[pl.DataFrame]) -> None:
        """Write a table, or batches with the same columns as one. On return it is delivered."""
        import polars as pl

        from tsk.formats.text.writing import write_table

        form = self.table_format()
        frames = [table] if isinstance(table, pl.DataFrame) else table
        if frames is table and not isinstance(table, Iterator):  # which would count for itself
            frames = progress(frames, "Writing batches")
        if form == "table":
            from tsk.cli.terminal import render_table

            self.write_bytes(render_table(frames, self.is_terminal, self.width).encode())
        elif self.path or isinstance(table, pl.DataFrame):
            with self._opened() as file:
                write_table(frames, file, form)
        else:
            import shutil

            from tsk.formats.scratch import held_back

            # A late failure must not leave the next stage with half a table.
            whole = held_back(lambda file: write_table(frames, file, form))
            with whole as held, self._opened() as file:
                shutil.copyfileobj(held, file)

    def write_bytes(self, data: bytes) -> None:
        """Write a document."""
        with self._opened(_LAYOUT_AND_COLOURS) as file:
            file.write(data)

    def write_names(self, names: list[str]) -> None:
        """Write names as an option takes them."""
        line = ",".join(names)
        self.write_bytes(f"{printable(line) if self.is_terminal else line}\n".encode())

    def draw(self, chart: Chart, form: str, width_in: float) -> None:
        """Write a chart as text, or as a picture of that width."""
        if form == "text":
            from tsk.present.terminal import text

            columns = (self.width if self.is_terminal else None) or _COLUMNS_IN_A_FILE
            colour = self.is_terminal and not os.environ.get("NO_COLOR")
            self.write_bytes(text(chart, columns, colour, self.lines_left()).encode())
        else:
            from tsk.present.drawing import picture

            self.write_bytes(picture(chart, form, width_in))

    def end_with(self, verdict: BaseException) -> None:
        """Fail the run for what its result, which has been delivered, shows."""
        raise verdict

    def table_format(self) -> str:
        if self.format == "parquet" and self.is_terminal:
            raise UsageError("Parquet is not for a terminal; pipe it, or give -o FILE")
        if self.format:
            return self.format
        suffix = os.path.splitext((self.path or "").lower().removesuffix(".gz"))[1]
        if suffix in _NOT_TABLES:
            raise UsageError(f"cannot write a table as {suffix}; use .csv, .parquet or .json")
        return _FORMAT_OF_SUFFIX.get(suffix, "table" if self.is_terminal else "csv")

    @contextmanager
    def _opened(self, kept: str = _LAYOUT) -> Iterator[BinaryIO]:
        standard = nullcontext(self.page) if self.page else standard_output()
        with replacing(self.path) if self.path else standard as file:
            if self.path and self.path.lower().endswith(".gz"):
                import gzip

                with gzip.GzipFile("", "wb", 6, file, mtime=0) as packed:
                    yield cast(BinaryIO, packed)
            elif self.is_terminal or file.isatty():
                yield (held := io.BytesIO())
                parts = re.split(f"({kept})", held.getvalue().decode(errors="backslashreplace"))
                parts[::2] = map(printable, parts[::2])
                file.write("".join(parts).encode())
            else:
                yield file


def terminal_size() -> os.terminal_size:
    """Of standard output, or 80 by 24 where it states none, as a serial line."""
    columns = lines = 0
    with suppress(OSError, ValueError):
        columns, lines = os.get_terminal_size(sys.stdout.fileno())
    return os.terminal_size((columns or 80, lines or 24))


@contextmanager
def standard_output() -> Iterator[BinaryIO]:
    try:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    except OSError as error:
        with suppress(OSError):  # or Python would try the same bytes again on exit
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise TskError(f"cannot write standard output: {error.strerror}") from None
