"""Load tsk and its libraries once, and fork a process for each command that a client asks for.

Usage: python warm_server.py DESCRIPTOR

DESCRIPTOR is a listening socket. The server ends with its standard input. See warm_start.py.
"""

import atexit
import gc
import importlib
import marshal
import os
import pkgutil
import select
import signal
import socket
import sys
from contextlib import suppress
from pathlib import Path

import tsk
from tsk.cli.main import run

LOADED_LATE = """scipy.linalg scipy.ndimage scipy.optimize scipy.special numpy.random numpy.fft
    matplotlib.backends.backend_agg matplotlib.backends.backend_svg"""


def threads():
    """How many there are besides the allocator's, where the system tells."""
    names = Path("/proc/self/task").glob("*/comm")
    return sum("jemalloc" not in name.read_text() for name in names)


def load():
    """Nothing may compute here: a fork would not inherit the threads that polars then starts."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    gc.disable()
    importlib.import_module("polars")
    idle = threads()
    ours = [module.name for module in pkgutil.walk_packages(tsk.__path__, "tsk.")]
    for name in [*ours, *LOADED_LATE.split()]:
        if name != "tsk.__main__":
            importlib.import_module(name)
    assert threads() <= idle, "a module computes with polars as it is imported"
    gc.freeze()
    gc.enable()


def become(client):
    """Take over the client's streams, folder, environment and arguments."""
    _, streams, *_ = socket.recv_fds(client, 1, 3)
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    with client, client.makefile("rb") as request:
        folder, environment, sys.argv = marshal.loads(request.read())
    os.chdir(folder)
    os.environ.clear()
    os.environb.update(environment)
    sys.stdin, sys.stdout, sys.stderr = (
        open(number, mode, buffering, old.encoding, old.errors, closefd=False)  # noqa: SIM115
        for number, mode, buffering, old in [
            (0, "r", -1, sys.stdin),
            (1, "w", -1, sys.stdout),
            (2, "w", 1, sys.stderr),
        ]
    )


def run_and_leave():
    """As the interpreter would, but without taking hundreds of modules apart at the end."""
    code = 0
    try:
        run()
    except SystemExit as leaving:
        code = leaving.code or 0
    atexit._run_exitfuncs()
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(code)


def serve(listener):
    clients = {}
    woken, wake = socket.socketpair()
    signal.signal(signal.SIGCHLD, lambda *_: None)
    wake.setblocking(False)
    signal.set_wakeup_fd(wake.fileno())
    while sys.stdin not in (ready := select.select([sys.stdin, listener, woken], [], [])[0]):
        if woken in ready:
            woken.recv(4096)
        while clients and (ended := os.waitpid(-1, os.WNOHANG))[0]:
            with clients.pop(ended[0]) as client, suppress(OSError):
                client.sendall(b"%d" % os.waitstatus_to_exitcode(ended[1]))
        if listener in ready:
            client = listener.accept()[0]
            if (child := os.fork()) == 0:
                signal.set_wakeup_fd(-1)
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                for inherited in (listener, woken, wake, *clients.values()):
                    inherited.close()
                become(client)
                run_and_leave()
            clients[child] = client
    for child in clients:
        os.kill(child, signal.SIGKILL)


if __name__ == "__main__":
    load()
    serve(socket.socket(fileno=int(sys.argv[1])))
