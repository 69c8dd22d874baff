"""The orbit of a full model, laid over the diagram in which its slow states are frozen."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from dynsys.verbs.attractors.data import AttractorData
from dynsys.verbs.diagrams.data import DiagramData
from dynsys.verbs.simulation.data import SimulationData
from figures import diagrams as parts
from symbolic.errors import InputError
from symbolic.system import Array

Orbit = AttractorData | SimulationData


def draw_orbit(diagram: DiagramData, orbit: Orbit, y: str, ax: Axes) -> Line2D:
    """Returns its key for the legend."""

    def along(name: str) -> Array:
        if name in orbit.values:
            return orbit.values[name]
        if name not in orbit.model.parameters:
            raise InputError(
                f'over: the orbit has no "{name}". Give one of the model that the diagram came from.'
            )
        return np.full(len(orbit.t), orbit.model.parameters[name])

    limits, heights = ax.get_ylim(), along(y)
    is_discrete = orbit.model.system.kind == "map" or len(orbit.t) == 1
    parts.orbit(ax, along(diagram.axes[0].name), heights, discrete=is_discrete)
    shown = heights[np.isfinite(heights) & ((heights > 0) | (ax.get_yscale() == "linear"))]
    if len(diagram.axes) == 1 and not ax.get_autoscaley_on() and shown.size:
        ax.set_ylim(min(limits[0], shown.min()), max(limits[1], shown.max()))
    key = "full model"
    return parts.marker_key(key, "o", parts.ORBIT) if is_discrete else parts.line_key(key, parts.ORBIT, 0.8)
