"""The worker's messages to its caller."""

import io
import pickle
import time
from typing import IO, Any

_PULSE = 0.2


class Channel(io.TextIOBase):
    """As a text stream it stands in for stderr, so that notices reach the caller's, also in a notebook."""

    def __init__(self) -> None:
        self.pipe: IO[bytes] | None = None
        self._last_sent = 0.0

    def send(self, kind: str, content: Any = None) -> None:
        assert self.pipe is not None
        self.pipe.write(pickle.dumps((kind, content)))
        self.pipe.flush()
        self._last_sent = time.monotonic()

    def write(self, text: str) -> int:
        self.send("notice", text)
        return len(text)

    def report_progress(self) -> None:
        """The work itself calls this, not a timer, so that silence means a hang."""
        if time.monotonic() - self._last_sent > _PULSE:
            self.send("progress")


channel = Channel()
