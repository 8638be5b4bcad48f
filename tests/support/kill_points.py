"""Run a stateful command again and again, killing it a little later each time.

Usage: python kill_points.py FOLDER STRIDE ARGUMENT...

Run N takes place in FOLDER.N, a copy of FOLDER, and gets SIGKILL at the (N * STRIDE)th line that
it executes in the modules that write results and state. The last run is the first to survive.
"""

import itertools
import os
import shutil
import signal
import sys

from warm_server import load

from tsk.cli.main import main

WATCHED = ("cli/output.py", "cli/transaction.py", "formats/statefile.py", "formats/atomic.py")


def run_until(lines, arguments):
    remaining = itertools.count(lines, -1)

    def trace_line(frame, event, _):
        if event == "line" and next(remaining) == 0:
            os.kill(os.getpid(), signal.SIGKILL)
        return trace_line

    sys.settrace(
        lambda frame, *_: trace_line if frame.f_code.co_filename.endswith(WATCHED) else None
    )
    main(arguments, standalone_mode=False)


def kill_repeatedly(folder, stride, arguments):
    load()  # so that each child starts quickly
    for run in itertools.count():
        copy = shutil.copytree(folder, f"{folder}.{run}")
        if (child := os.fork()) == 0:
            os.chdir(copy)
            run_until(run * stride, arguments)
            os._exit(0)
        if not os.WIFSIGNALED(status := os.waitpid(child, 0)[1]):
            sys.exit(os.waitstatus_to_exitcode(status))


if __name__ == "__main__":
    kill_repeatedly(sys.argv[1], int(sys.argv[2]), sys.argv[3:])
