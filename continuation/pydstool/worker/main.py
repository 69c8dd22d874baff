"""The worker's side: read one job, do it, and send back the result or the error."""

import os
import pickle
import pkgutil
import signal
import sys
import threading
import traceback
import warnings

from continuation.pydstool.worker.channel import channel
from symbolic.errors import ComputationError, DynsysError


def _exit_with_caller(pipe: int) -> None:
    os.read(pipe, 1)
    os._exit(1)


def main() -> None:
    # Ctrl-C reaches the whole process group. It is the caller's to handle.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    incoming, channel.pipe = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # PyDSTool prints as it goes. And on Windows, loading a library waits for any pending read of stdin.
    for descriptor in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
    job = pickle.load(incoming)
    threading.Thread(target=_exit_with_caller, args=(incoming.fileno(),), daemon=True).start()
    sys.stderr = channel
    warnings.simplefilter("ignore")
    try:
        function, arguments = pickle.loads(job)
        channel.send("result", pkgutil.resolve_name(function)(*arguments))
    except DynsysError as error:
        channel.send("error", error)
    except Exception as error:  # noqa: BLE001 - the caller must hear of every failure
        failure = ComputationError(f"The PyDSTool worker failed with {type(error).__name__}: {error}")
        failure.add_note(traceback.format_exc())
        channel.send("error", failure)


if __name__ == "__main__":
    main()
