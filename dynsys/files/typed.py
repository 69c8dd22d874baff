"""Numbers and settings as people type them, on the command line or in the explorer."""

from symbolic.errors import InputError


def parse_number(text: str, place: str) -> float:
    """A number typed on the command line, perhaps with a minus sign pasted from a PDF."""
    try:
        return float(text.replace("−", "-").replace("–", "-"))
    except ValueError:
        raise InputError(f'{place}: "{text}" is not a number. Write it like 0.25 or 6e-5.') from None


def parse_assignments(settings: list[str] | None, flag: str = "--set") -> dict[str, float]:
    """The values of a repeatable NAME=VALUE option."""
    values = {}
    for setting in settings or []:
        name, _, text = (part.strip() for part in setting.partition("="))
        if not name or not text:
            raise InputError(f"{flag} {setting}: a name or a value is missing. Write {flag} NAME=VALUE.")
        values[name] = parse_number(text, f"{flag} {setting}")
    return values
