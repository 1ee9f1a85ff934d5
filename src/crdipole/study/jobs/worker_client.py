"""python -I -S worker_client.py ADDRESS SCRIPT JOB_FILE: have the worker run a job, and wait.

It starts once a job, so it loads nothing: `socket` would take longer than all the rest.
"""

import _socket
import os
import sys


def main(address: str, script: str, job_file: str) -> int | str:
    """The job's exit status, or why it has none."""
    worker = _socket.socket(_socket.AF_UNIX)
    log = (_socket.SOL_SOCKET, _socket.SCM_RIGHTS, (2).to_bytes(4, sys.byteorder))
    try:
        worker.connect(address)
        worker.sendmsg([os.fsencode(f"{script}\0{job_file}")], [log])
        started = worker.recv(len(b"started"))
    except OSError:
        started = b""
    if not started:
        os.execv(sys.executable, [sys.executable, script, job_file])
    status = worker.recv(1)
    return status[0] if status else "crdipole: the job was killed, perhaps for lack of memory."


if __name__ == "__main__":
    try:
        sys.exit(main(*sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
