"""Starts the command as a fork of a process that has imported it already.

Importing takes two seconds, which would be half of the suite's time. The fork is a real process, with its own
signals, files and exit code. Tests of how the command starts use `DISPATCHER` instead.
"""

import gc
import multiprocessing
import os
import signal
import subprocess
import sys
import time

_SERVER = multiprocessing.get_context("forkserver")
_SERVER.set_forkserver_preload(
    [
        "pytest",  # a fork runs the imports of its parent's main script
        __name__,
        *(f"dispatcher.cli.{name}" for name in ("app", "run", "replay", "simulate", "check", "submit")),
        "dispatcher.service.daemon",
        "dispatcher.protocols.vda5050.protocol",
        "scipy.sparse.csgraph",
        "scipy.spatial",
    ]
)


def _run(arguments, stdout, stderr, env, cwd):
    gc.freeze()  # a collection would copy all the server's pages
    for number, path in ((1, stdout), (2, stderr)):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND), number)
    encoding = env.get("PYTHONIOENCODING", "utf-8")
    sys.stdout = open(1, "w", encoding=encoding, closefd=False)  # noqa: SIM115
    sys.stderr = open(2, "w", 1, encoding, "backslashreplace", closefd=False)  # noqa: SIM115
    os.environ.clear()
    os.environ.update(env)
    time.tzset()
    os.chdir(cwd)
    sys.argv = ["dispatcher", *arguments]

    from dispatcher.cli.app import main

    main()


class Fork:
    """The part of `subprocess.Popen` that the tests use. Output is appended to the two files."""

    def __init__(self, arguments, stdout, stderr, env=None, cwd=None):
        self.args = [*map(str, arguments)]
        env, cwd = dict(os.environ if env is None else env), str(cwd or os.getcwd())  # noqa: PTH109
        self._process = _SERVER.Process(target=_run, args=(self.args, str(stdout), str(stderr), env, cwd))
        self._process.start()
        self.pid = self._process.pid

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)
