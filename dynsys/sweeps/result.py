"""The result of `sweep`."""

from __future__ import annotations

import json
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray
from numpy.typing import NDArray

from dynsys import storage
from dynsys.attractors.outcome import KIND_NAMES, REASONS, Reason
from dynsys.model import Model
from dynsys.sweeps.cells import Cells, extra_dimensions
from dynsys.sweeps.plan import Plan
from symbolic.errors import InputError
from symbolic.system import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FLAGS = {"kind": KIND_NAMES, "branch_kind": KIND_NAMES, "reason": [reason.name.lower() for reason in Reason]}
# NetCDF attributes are flat, so these are stored as JSON text.
_NESTED = ("settings", "model", "parameters")


class Sweep:
    """Attractors on a grid. `dataset` holds everything; its first dimensions are the parameters, in order."""

    def __init__(self, dataset: xarray.Dataset) -> None:
        self.dataset = dataset

    @classmethod
    def from_cells(cls, plan: Plan, cells: Cells) -> Sweep:
        """Label the arrays of a whole grid. A parameter with the name of one of them gets a trailing underscore."""
        taken = {*cells, "quantity", "sample", "branch"}
        axes = {name + "_" * (name in taken): values for name, values in plan.axes.items()}
        header = storage.provenance("sweep", plan.problem.model, plan.settings())
        variables = {
            name: (
                (*axes, *extra_dimensions(name)),
                array.reshape(*plan.shape, *array.shape[1:]),
                _flags(name),
            )
            for name, array in cells.items()
        }
        labels = {"quantity": list(plan.problem.names)} | (
            {"branch": ["up", "down"]} if plan.hysteresis else {}
        )
        attributes = {
            key: storage.to_json(value) if key in _NESTED else value for key, value in header.items()
        }
        return cls(xarray.Dataset(variables, axes | labels, attributes))

    @cached_property
    def model(self) -> Model:
        return Model.from_dict(json.loads(self.dataset.attrs["model"]))

    @cached_property
    def settings(self) -> dict[str, Any]:
        return json.loads(self.dataset.attrs["settings"])

    @property
    def axes(self) -> dict[str, Array]:
        dimensions = self.dataset["kind"].dims
        return {
            name: self.dataset[own].values
            for name, own in zip(self.settings["vary"], dimensions, strict=True)
        }

    @property
    def kind(self) -> NDArray[np.str_]:
        return np.array(KIND_NAMES)[self.dataset["kind"].values]

    @property
    def lyapunov(self) -> Array:
        """The largest exponent; NaN where the orbit is unbounded or the cell failed."""
        return self.dataset["lyapunov"].values

    @property
    def period(self) -> Array:
        """NaN unless the cell is periodic."""
        return self.dataset["period"].values

    def __repr__(self) -> str:
        return self.summary()

    def summary(self) -> str:
        kinds, reasons = self.dataset["kind"].values, self.dataset["reason"].values
        spans = [f"{name} from {v[0]:g} to {v[-1]:g} ({len(v)})" for name, v in self.axes.items()]
        lines = [f"{self.model.name}: {kinds.size} cells; {', '.join(spans)}"]
        for code, name in enumerate(KIND_NAMES):
            if count := np.count_nonzero(kinds == code):
                lines.append(f"  {name:<14}{count:>8}{count / kinds.size:>8.1%}")
                lines += [
                    f"      {REASONS[reason]}" for reason in np.unique(reasons[kinds == code]) if reason
                ]
        if np.isfinite(exponents := self.lyapunov).any():
            place = np.unravel_index(np.nanargmax(exponents), exponents.shape)
            where = ", ".join(
                f"{name} = {v[i]:.6g}" for (name, v), i in zip(self.axes.items(), place, strict=True)
            )
            unit = f" per {unit}" if (unit := self.model.system.time_unit) else ""
            lines.append(f"The largest exponent is {exponents[place]:.3g}{unit}, at {where}.")
        if "attractors" in self.dataset:
            lines.append(
                f"Attractors coexist in {np.count_nonzero(self.dataset['attractors'].values > 1)} cells."
            )
        return "\n".join(lines)

    def to_dict(self) -> dict[str, Any]:
        """Every array nested in the order of `vary`, with kinds as words and quantities by name."""
        content = storage.provenance("sweep", self.model, self.settings) | {"axes": self.axes}
        for name, array in self.dataset.data_vars.items():
            if name in _FLAGS:
                words = np.array([*(REASONS if name == "reason" else KIND_NAMES), None], object)
                content[name] = words[array.values].tolist()
            elif "quantity" in array.dims:
                content[str(name)] = {
                    q: array.sel(quantity=q).values for q in array["quantity"].values.tolist()
                }
            else:
                content[str(name)] = array.values
        return json.loads(storage.to_json(content))

    def save(self, folder: str | Path) -> list[Path]:
        """Write sweep.nc and the figures."""
        path = Path(folder) / "sweep.nc"
        with storage.replacing(path) as scratch:
            self.dataset.to_netcdf(scratch, engine="h5netcdf")
        return [path, *self.save_figures(folder)]

    def save_figures(self, folder: str | Path) -> list[Path]:
        from dynsys.sweeps.plots import whole_figures

        return [
            path
            for name, figure in whole_figures(self)
            for path in storage.write_figure(figure, Path(folder) / name)
        ]

    @classmethod
    def load(cls, path: str | Path) -> Sweep:
        """Read what `save` wrote, given the folder or its sweep.nc."""
        path = Path(path) / "sweep.nc" if Path(path).is_dir() else Path(path)
        if not path.is_file():
            raise InputError(f"{path}: there is no such file. Give a folder that `dynsys sweep --out` wrote.")
        try:
            result = cls(xarray.load_dataset(path, engine="h5netcdf"))
            storage.check_format(result.dataset.attrs, "sweep", path)
            result.summary()
        except InputError:
            raise
        except (OSError, KeyError, ValueError, TypeError, IndexError, RuntimeError) as error:
            raise InputError(
                f"{path}: the file is damaged or is not a sweep ({error}). Compute it again."
            ) from None
        return result

    def plot(self, what: str | None = None, *, y: str | None = None, ax: Axes | None = None) -> Axes:
        """Draw "lyapunov", "kind", "period", "attractors", or the "mean", "minimum" or "maximum" of the quantity y.

        With one parameter there is also the "orbits" diagram of y, which is the default; with two, "lyapunov" is.
        """
        from dynsys.sweeps.plots import plot

        return plot(self, what, y, ax)


def _flags(name: str) -> dict[str, Any]:
    """The meanings of a variable's codes, as the CF conventions write them."""
    if name not in _FLAGS:
        return {}
    return {
        "flag_values": np.arange(len(_FLAGS[name]), dtype=np.int8),
        "flag_meanings": " ".join(_FLAGS[name]),
    }
