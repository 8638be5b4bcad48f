"""A plugin that spares each `tsk` in a shell, script or Makefile the loading of its libraries.

Loading is most of a short command's time. So the `tsk` on the tests' PATH asks a server that has
loaded everything to fork. Each command is still a process of its own, between real pipes.

It gets the caller's three standard streams, folder, environment and arguments, and no more: no
signal, limit or other descriptor, and no variable that Python or a library reads as it loads. A
test of these, or of what gets loaded, is marked `cold_start` and runs the installed program. Under
--exhaustive all tests do.
"""

import os
import shlex
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

HERE = Path(__file__).parent
FOLDER = pytest.StashKey[str]()


@contextmanager
def server():
    """Gives the folder of the stand-in. It is not under tmp_path, as a socket's path is short."""
    with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX) as listener:
        programs = {
            "tsk": f"#!{sys.executable} -IS\n{(HERE / 'warm_client.py').read_text()}",
            # examples/monthly looks for Python beside tsk.
            "python": f'#!/bin/sh\nexec {shlex.quote(sys.executable)} "$@"\n',
        }
        for name, text in programs.items():
            Path(folder, name).write_text(text)
            Path(folder, name).chmod(0o755)
        listener.bind(f"{folder}/tsk.socket")
        listener.listen(64)
        command = [sys.executable, "-P", HERE / "warm_server.py", str(listener.fileno())]
        with subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=[listener.fileno()]):
            listener.close()  # so that a client fails, and does not wait, if the server has failed
            yield folder


def pytest_configure(config):
    config.addinivalue_line("markers", "cold_start: run the installed tsk, and not a fork")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    config = item.config
    with pytest.MonkeyPatch.context() as patch:
        if not (config.getoption("--exhaustive") or item.get_closest_marker("cold_start")):
            if FOLDER not in config.stash:
                config.add_cleanup((stack := ExitStack()).close)
                config.stash[FOLDER] = stack.enter_context(server())
            patch.setenv("PATH", config.stash[FOLDER], prepend=os.pathsep)
        return (yield)
