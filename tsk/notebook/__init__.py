"""The commands as Python functions, and files by path. The package `tsk` exports them."""
