"""The scale of --algo smooth, which is computed afterwards from the whole record."""
