"""CGGTTS files of versions 01, 02 and 2E, to and from a tracks table."""

from tsk.formats.cggtts.check import check_files
from tsk.formats.cggtts.reader import read, read_batches, read_table
from tsk.formats.cggtts.sections import recognises
from tsk.formats.cggtts.writer import write_files

__all__ = ["check_files", "read", "read_batches", "read_table", "recognises", "write_files"]
