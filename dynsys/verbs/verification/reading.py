"""Reading a claims file. A fault in the whole file is raised; one in a claim is left for that claim."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dynsys.files.text import read_toml
from dynsys.model.formats import Source, load
from dynsys.model.model import Model
from symbolic.claims.reading.names import Declarations
from symbolic.claims.reading.written import Written
from symbolic.errors import InputError, suggestion

Claims = str | os.PathLike[str] | Mapping[str, Any]

SHARED_KEYS = ("model", "let", "states", "symbols", "assume", "set")
"""Keys that the file may give for all its claims, and a claim for itself."""
_FILE_KEYS = ("title", "claim", *SHARED_KEYS)
_SHIPPED = Path(__file__).with_name("claims")


@dataclass(frozen=True)
class Listing:
    """One [[claim]], not yet checked. `fault` is what is wrong with its id or its form."""

    id: str
    written: Written
    fault: InputError | None = None


class ClaimsFile:
    def __init__(
        self,
        content: Mapping[str, Any],
        place: str,
        folder: Path,
        model: Source | None,
        values: Mapping[str, float],
    ) -> None:
        self.place, self._folder, self._values = place, folder, values
        self._keys = {str(key): Written(value, f"{place}, {key}") for key, value in content.items()}
        if "equations" in content:
            raise InputError(
                f"{place}: this is a model, not a claims file. "
                f'Write its claims in a file that names it, with model = "{Path(place).name}".'
            )
        for key, written in self._keys.items():
            if key not in _FILE_KEYS:
                raise written.error(f'unknown key "{key}". {suggestion(key, _FILE_KEYS)}')
        self.title = self._keys["title"].text() if "title" in content else f"Claims of {Path(place).stem}"
        self.models: list[Model] = []
        self._loaded: dict[str, Model] = {}
        self._set: set[str] = set()
        shared = Written(model, "model") if model is not None else self._keys.get("model")
        self._model = None if shared is None else self._load(shared, Path() if model is not None else folder)
        self.declarations({})
        self._listings = self._listed()
        self._require_values_used()

    def _listed(self) -> list[Listing]:
        if "claim" not in self._keys or not self._keys["claim"].value:
            raise InputError(f"{self.place}: there is no claim. Start each with a line [[claim]].")
        listings: list[Listing] = []
        for number, item in enumerate(self._keys["claim"].items(), 1):
            given = item.value.get("id", number) if item.is_table else number
            is_usable = type(given) in (str, int, float) and str(given).strip()
            name = str(given if is_usable else number).strip()
            written = Written(item.value, f"{self.place}, claim {name}")
            fault = None if is_usable else written.error("its id is not a name. Give one in quotes.")
            if any(name == earlier.id for earlier in listings):
                name = f"{name} ({number})"
                fault = written.error(
                    f"claim number {number} has the id of an earlier one. Give each its own."
                )
            listings.append(Listing(name, written, fault))
        return listings

    def chosen(self, only: str | Iterable[str] | None) -> list[Listing]:
        if only is None:
            return self._listings
        wanted = [str(only)] if isinstance(only, str | int | float) else list(map(str, only))
        known = [listing.id for listing in self._listings]
        if unknown := [name for name in wanted if name not in known]:
            raise InputError(
                f'{self.place}: no claim has the id "{unknown[0]}". {suggestion(unknown[0], known)}'
            )
        return [listing for listing in self._listings if listing.id in wanted]

    def model(self, keys: Mapping[str, Written]) -> Model | None:
        return self._load(keys["model"], self._folder) if "model" in keys else self._model

    def _load(self, written: Written, folder: Path) -> Model:
        """A file's path counts from the claims file. Each value goes to the models that know its name."""
        source, key = written.value, repr(written.value)
        if key not in self._loaded:
            if isinstance(source, str) and (Path(source).suffix or os.path.isfile(folder / source)):
                source = folder / os.path.expanduser(source)
            try:
                model = load(source)
            except InputError as error:
                raise written.error(str(error)) from None
            for name, value in self._values.items():
                with suppress(InputError):
                    model = model.with_values({name: value})
                    self._set.add(name)
            self._loaded[key] = model
            self.models.append(model)
        return self._loaded[key]

    def _require_values_used(self) -> None:
        """Load every claim's model, and let the first one say what is wrong with a value that none took."""
        for listing in self._listings if self._values else ():
            with suppress(InputError):
                self.model(listing.written.table(""))
        for name in self._values.keys() - self._set:
            if not self.models:
                raise InputError(f'{self.place}: "{name}" cannot be set, because the claims have no model.')
            self.models[0].with_values({name: self._values[name]})

    def declarations(self, keys: Mapping[str, Written]) -> Declarations:
        """What the file declares, with what a claim adds or replaces."""

        def tables(key: str, example: str) -> dict[str, Written]:
            parts = [level[key].table(example) for level in (self._keys, keys) if key in level]
            return {Written(name, item.place).name(): item for part in parts for name, item in part.items()}

        def lists(key: str) -> list[Written]:
            return [item for level in (self._keys, keys) if key in level for item in level[key].items()]

        return Declarations(
            let=tables("let", '{ R = "beta/gamma" }'),
            states=tables("states", "{ X0 = { S = 1, I = 0 } }"),
            symbols=lists("symbols"),
            assume=lists("assume"),
            fixed=tables("set", "{ beta = 0.5 }"),
        )


def read_claims(claims: Claims, model: Source | None, values: Mapping[str, float]) -> ClaimsFile:
    if isinstance(claims, Mapping):
        return ClaimsFile(claims, "claims", Path(), model, values)
    if not isinstance(claims, str | os.PathLike):
        raise InputError(f"claims: give a file, a study's name or a dict, not {type(claims).__name__}.")
    shipped = dict(sorted((path.stem, path) for path in _SHIPPED.glob("*.toml")))
    if claims in shipped:
        return ClaimsFile(read_toml(shipped[str(claims)]), str(claims), _SHIPPED, model, values)
    path = Path(os.path.expanduser(claims))
    if not path.suffix and not os.path.isfile(path):
        raise InputError(
            f'"{claims}" is neither a study with claims nor a file. {suggestion(str(claims), shipped)}'
        )
    return ClaimsFile(read_toml(path), str(path), path.parent, model, values)
