"""Runs `trop` as a process of its own, without paying for the imports each time."""

import multiprocessing
import os
import signal

from tropcli.cli import writing
from tropcli.cli.main import main

_SERVER = multiprocessing.get_context("forkserver")
_SERVER.set_forkserver_preload(
    [__name__, "tropcli.cli.run", "tropcli.reporting.page", "scipy.optimize"]
)


class Fork:
    """With `stall`, the run stops for good on reaching that method of `Writer`, and says so."""

    def __init__(self, arguments, folder, stall=None, closed_pipe=False):
        (out, to_out), (err, to_err) = _SERVER.Pipe(False), _SERVER.Pipe(False)
        self.stdout, self.stderr = (os.fdopen(os.dup(end.fileno())) for end in (out, err))
        out.close()
        if closed_pipe:
            self.stdout.close()
        settings = list(map(str, arguments)), folder, stall, to_out, to_err
        self._process = _SERVER.Process(target=_run, args=settings, daemon=True)
        self._process.start()

    def send(self, number):
        os.kill(self._process.pid, number)

    def outcome(self):
        """Wait for the end. Return the exit code, and the rest of the two streams."""
        self._process.join(20)
        self._process.kill()
        streams = ["" if stream.closed else stream.read() for stream in (self.stdout, self.stderr)]
        self.stdout.close()
        self.stderr.close()
        return self._process.exitcode, *streams


def _run(arguments, folder, stall, stdout, stderr):
    def wait(*_):
        os.write(2, b"stalled\n")
        if stall == "check":
            sum(range(1 << 40))  # one compiled call, which no handler of Python's can interrupt
        while True:
            pass

    os.chdir(folder)
    os.dup2(stdout.fileno(), 1)
    os.dup2(stderr.fileno(), 2)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # as in a shell's foreground job
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if stall:
        setattr(writing.Writer, stall, wait)
    main(arguments, prog_name="trop")
