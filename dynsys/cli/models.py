"""`dynsys models`."""

from typing import Annotated

import typer

from dynsys.cli.common import JsonOption


def command(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Print this model's file.")] = None,
    as_json: JsonOption = False,
) -> None:
    """List the built-in models, or print one as a file to start from."""
    from dynsys.model.formats import built_in_text, load, models
    from dynsys.output.storage import to_json

    if name is not None:
        text = built_in_text(name)
        print(to_json(load(name).to_dict()) if as_json else text.rstrip())
    elif as_json:
        print(to_json({"models": [{"name": key, "description": text} for key, text in models().items()]}))
    else:
        listed = models()
        width = max(map(len, listed))
        print("\n".join(f"{key:<{width}}  {text}" for key, text in listed.items()))
