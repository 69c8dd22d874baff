"""The errors that users see. Each message names the place, the cause and, where there is one, the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches


class DynsysError(Exception):
    """Base of every error that dynsys raises on purpose."""


class InputError(DynsysError, ValueError):
    """A file, an argument or a request cannot be used as given. Commands exit with status 2."""


class ComputationError(DynsysError, RuntimeError):
    """The input was sound but the computation failed. Commands exit with status 1."""


def suggestion(name: object, known: Iterable[str]) -> str:
    """The sentence that follows 'unknown name': the nearest known name, or a short list of them."""
    names, given = list(known), str(name)
    close = [n for n in names if n.lower() == given.lower()] or get_close_matches(given, names, n=1)
    if close:
        return f'Did you mean "{close[0]}"?'
    if not names:
        return "There is none to choose from."
    return f"Choose from: {', '.join(names[:12])}{', ...' if len(names) > 12 else ''}."


def shortened(text: str, width: int = 60) -> str:
    """Text cut to a length that suits a message."""
    return text if len(text) <= width else f"{text[: width - 3]}..."
