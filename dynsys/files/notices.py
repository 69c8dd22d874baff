"""What a reader of files tells the user about something doubtful or unsupported."""

import logging

from symbolic.errors import InputError


def note(place: str, message: str) -> None:
    """Tell the user, on stderr unless logging is set up otherwise, how something doubtful was read."""
    logging.getLogger("dynsys").warning("%s: note: %s", place, message)


def unsupported(place: str, construct: str, remedy: str) -> InputError:
    return InputError(f"{place}: {construct} is not supported. {remedy}")
