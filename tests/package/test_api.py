"""The public names, which are kept for ever. One may be added here, on purpose; none is ever taken away."""

import dataclasses
import inspect

import pytest

import dynsys

ARGUMENTS = {
    "analyze": "model infected new_infections parameter budget",
    "attractor": "model observe starts box effort",
    "diagram": "model vary depth cycles start engine cross_check processes longest through",
    "explore": "model vary chart resolution effort observe at out port browser block through",
    "export": "model to path",
    "fit": "model data parameters method observe columns start level efficacy",
    "load": "source values",
    "mda": "scenario changes",
    "models": "",
    "portrait": "model x y box starts basins cycles",
    "portrait_sheet": "diagram",
    "reproduce": "study out",
    "simulate": "model until samples start jumps measure rtol max_steps seed",
    "sweep": "model vary starts box hysteresis effort threads scheduler out overwrite progress through",
    "verify": "claims model values only budget",
}
MEMBERS = {
    "Analysis": "R0 blocks equilibria evaluate html jacobian latex load missing save summary to_dict",
    "Attractor": (
        "basin_fraction basins coexisting converged frequency headline kind load lyapunov lyapunov_error "
        "maximum mean minimum model notes peak_map period plot power returns save section settings summary "
        "t to_dict values "
    ),
    "Diagram": (
        "axes branches comparison complete failures gaps landmarks load model notes plot points save "
        "settings summary to_dict audit solutions_at unfollowed region_at regions "
    ),
    "Fit": (
        "aic curves derived estimates load log_likelihood method model notes plot save settings summary "
        "to_dict warnings "
    ),
    "Model": (
        "from_dict from_sympy from_system ignores_case initial_state label name outputs parameter_name "
        "parameters reported sets species states system to_dict until with_set with_values "
        "angles pinned plotted ranges with_frozen "
    ),
    "Portrait": (
        "attractors axes basins cycles directions equilibria load model notes nullclines orbits plot save "
        "separatrices settings solutions summary to_dict "
    ),
    "Projection": (
        "assumptions bands force load plot posteriors prevalence rebound rounds save scenario stopped "
        "summary t time_to_target to_dict warnings "
    ),
    "Reproduction": "checks failed figures files folder index load save study summary tally title to_dict",
    "Simulation": (
        "events failure load log_values model notes plot save settings steps summary t to_dict values "
    ),
    "Sweep": (
        "axes kind load lyapunov model notes period plot provenance save save_figures settings summary "
        "to_dict "
    ),
    "Verification": "blocks claims load made save summary to_dict verdicts",
}
ERRORS = ("DynsysError", "InputError", "ComputationError")


def test_the_package_exports_these_names_and_no_others():
    assert dynsys.__all__ == sorted([*ARGUMENTS, *MEMBERS, *ERRORS])


@pytest.mark.parametrize("name", ARGUMENTS)
def test_each_function_keeps_its_arguments_in_their_order(name):
    assert list(inspect.signature(getattr(dynsys, name)).parameters) == ARGUMENTS[name].split()


@pytest.mark.parametrize("name", MEMBERS)
def test_each_class_keeps_its_members(name):
    kind = getattr(dynsys, name)
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    public = {member for member in [*dir(kind), *fields] if not member.startswith("_")}
    assert public == set(MEMBERS[name].split())
