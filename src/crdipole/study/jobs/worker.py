"""A process that has the scripts' libraries loaded, and forks a child for each job.

Loading NumPy or Matplotlib takes longer than most jobs do. A job's shell command is therefore
worker_client.py, which asks the worker to run the script, and runs it itself if there is none.
"""

import ast
import gc
import io
import os
import runpy
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from crdipole.errors import InputError
from crdipole.study.jobs.script import read_job_file

CLIENT = Path(__file__).with_name("worker_client.py")
# As Snakemake sets them for a job of one thread. NumPy reads them when it is loaded.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Worker:
    """The worker of one run. It ends with `stop`, or with the process that started it."""

    def __init__(self) -> None:
        self._folder = tempfile.mkdtemp(prefix="crdipole-")  # that only this user can enter
        self.address = f"{self._folder}/worker"
        with socket.socket(socket.AF_UNIX) as listener:
            try:
                listener.bind(self.address)
            except OSError:
                shutil.rmtree(self._folder)
                raise
            listener.listen(1024)
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(listener.fileno())],
                stdin=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                pass_fds=[listener.fileno()],
                env=os.environ | _ONE_THREAD,
            )

    def stop(self) -> None:
        """End the worker, once its jobs have ended."""
        self._process.communicate()
        shutil.rmtree(self._folder, ignore_errors=True)


def serve(listener: socket.socket) -> None:
    """Run jobs until standard input is closed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    loaded = set()
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        with listener.accept()[0] as client:
            message, logs, _, _ = socket.recv_fds(client, 2**14, 1)
            if not logs:  # the client was interrupted
                continue
            script, job_file = map(os.fsdecode, message.split(b"\0"))
            if script not in loaded:
                loaded.add(script)
                _load_imports(script)
                try:
                    read_job_file(job_file)[0].require_unchanged()
                except InputError:
                    return  # it may now hold source code that the run has not planned with
            if os.fork() == 0:
                listener.close()
                _run(client, logs[0], script, job_file)
            os.close(logs[0])
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass


def _load_imports(script: str) -> None:
    had_matplotlib = "matplotlib" in sys.modules
    with suppress(Exception):  # the job meets the same fault, and reports it
        lines = ast.parse(Path(script).read_bytes()).body
        imports: list[ast.stmt] = [n for n in lines if isinstance(n, ast.Import | ast.ImportFrom)]
        exec(compile(ast.Module(imports, []), script, "exec"), {})
        if "matplotlib" in sys.modules and not had_matplotlib:
            _draw_once()
    gc.freeze()  # or each child's collector would visit, and so copy, all that is loaded


def _draw_once() -> None:
    """Matplotlib loads its backends and its font tools only when it first saves a figure."""
    import matplotlib as mpl
    from matplotlib.figure import Figure

    with mpl.rc_context({"pdf.fonttype": 42}):
        figure = Figure(figsize=(1, 1))
        figure.text(0, 0, "0")
        for kind in ("png", "pdf"):
            figure.savefig(io.BytesIO(), format=kind)


def _run(client: socket.socket, log: int, script: str, job_file: str) -> NoReturn:
    """In the child: do as `python SCRIPT JOB_FILE` would, and tell the client its exit status."""

    def end_with_client() -> None:
        with suppress(OSError):
            client.recv(1)
        os._exit(1)

    status = 1
    try:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        os.dup2(log, 1)
        os.dup2(log, 2)
        client.send(b"started")
        threading.Thread(target=end_with_client, daemon=True).start()
        sys.argv = [script, job_file]
        runpy.run_path(script, run_name="__main__")
        status = 0
    except SystemExit as stop:
        if isinstance(stop.code, str):
            print(stop.code, file=sys.stderr)
        else:
            status = int(stop.code or 0)
    except Exception:
        traceback.print_exc()
    finally:
        with suppress(OSError):
            sys.stdout.flush()
            client.send(bytes([status % 256]))
        os._exit(status)


if __name__ == "__main__":
    serve(socket.socket(fileno=int(sys.argv[1])))
