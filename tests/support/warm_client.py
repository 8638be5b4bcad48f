"""Stands in for `tsk` on the PATH: has warm_server.py run the command, and ends as that does.

It runs without site-packages, and takes the C modules since their wrappers double its start-up.
"""

import _signal
import _socket
import marshal
import posix
import sys

server = _socket.socket(_socket.AF_UNIX)
server.connect(sys.argv[0] + ".socket")
streams = b"".join(number.to_bytes(4, sys.byteorder) for number in range(3))
server.sendmsg([b"."], [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, streams)])
server.sendall(marshal.dumps((posix.getcwd(), posix.environ, sys.argv)))
server.shutdown(_socket.SHUT_WR)
code = int(server.recv(16))
if code < 0:
    _signal.signal(_signal.SIGPIPE, _signal.SIG_DFL)
    posix.kill(posix.getpid(), -code)
posix._exit(code)
