"""Compiled code on disk. The cache only saves time: whatever goes wrong with it, the code is compiled again.

An entry is named by the hash of all that determines it, starts with a checksum, and is put in place by an
atomic rename, so processes share the folder without locks.
"""

import hashlib
import os
import uuid
from contextlib import suppress
from pathlib import Path

import platformdirs

from symbolic.codegen.notice import say_once

_CHECKSUM_LENGTH = hashlib.sha256().digest_size


def folder() -> Path:
    return Path(os.environ.get("DYNSYS_CACHE_DIR") or platformdirs.user_cache_dir("dynsys", appauthor=False))


def key(*parts: str) -> str:
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:40]


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


def read(name: str) -> bytes | None:
    """An entry, or None if it is absent or damaged."""
    try:
        stored = (folder() / f"{name}.bin").read_bytes()
    except OSError:
        return None
    content = stored[_CHECKSUM_LENGTH:]
    return content if stored[:_CHECKSUM_LENGTH] == _checksum(name, content) else None


def write(name: str, content: bytes) -> None:
    """Store an entry if the folder allows it."""
    scratch = folder() / f"{uuid.uuid4().hex}.tmp"
    try:
        folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        scratch.write_bytes(_checksum(name, content) + content)
    except OSError as error:
        say_once(
            f"Compiled code cannot be kept in {folder()} ({error.strerror}), so each run compiles it again. "
            "Set DYNSYS_CACHE_DIR to a folder that you can write to."
        )
    else:
        # On Windows this fails while another process reads the same entry, which is then already there.
        with suppress(OSError):
            os.replace(scratch, folder() / f"{name}.bin")
    finally:
        with suppress(OSError):
            scratch.unlink()
