"""Small models with closed-form solutions, one for each rule of SBML's semantics."""

import contextlib
import math
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dynsys
from dynsys import InputError

libsbml = pytest.importorskip("libsbml")

DISTRIBUTION = '<distribution xmlns="http://sbml.org/annotations/distribution"/>'


def formula(element, text):
    assert element.setMath(libsbml.parseL3Formula(text)) == libsbml.LIBSBML_OPERATION_SUCCESS
    return element


class Decay:
    """A -> 2 B in a compartment of size 2, at k = 0.5 per unit time, from 6 units of A."""

    def __init__(self, level=3, version=2):
        self.document = libsbml.SBMLDocument(level, version)
        self.model = self.document.createModel()
        self.cell = self.add("Compartment", Id="cell", Size=2, Constant=True)
        flags = {
            "Compartment": "cell",
            "HasOnlySubstanceUnits": False,
            "BoundaryCondition": False,
            "Constant": False,
        }
        self.a = self.add("Species", Id="A", InitialAmount=6, **flags)
        self.b = self.add("Species", Id="B", InitialConcentration=0, **flags)
        self.add("Parameter", Id="k", Value=0.5, Constant=False)
        self.reaction = self.add("Reaction", Id="decay", Reversible=False)
        self.reaction.addReactant(self.a, 1)
        self.reaction.addProduct(self.b, 2)
        self.law = formula(self.reaction.createKineticLaw(), "cell*k*A")

    def add(self, kind, math=None, **attributes):
        element = getattr(self.model, f"create{kind}")()
        for name, value in attributes.items():
            getattr(element, f"set{name}")(value)
        return formula(element, math) if math else element

    def event(self, when, at_start=False, **values):
        event = self.add("Event", UseValuesFromTriggerTime=True)
        trigger = formula(event.createTrigger(), when)
        trigger.setInitialValue(not at_start)
        trigger.setPersistent(True)
        for name, text in values.items():
            formula(event.createEventAssignment(), text).setVariable(name)
        return event

    def distribution(self):
        self.add("FunctionDefinition", "lambda(m, m)", Id="draw", Annotation=DISTRIBUTION)

    def text(self):
        return libsbml.writeSBMLToString(self.document)


@pytest.fixture
def final(read):
    """All that is reported at time 2."""

    def run(sbml, measure=None, **values):
        model = read(sbml.text(), "m.xml").with_values(values)
        return {
            name: v[-1]
            for name, v in dynsys.simulate(model, until=2, samples=2, measure=measure).values.items()
        }

    return run


@pytest.mark.parametrize("level", [(2, 1), (2, 4), (3, 1), (3, 2)])
def test_species_parameters_and_compartments_are_reported_by_id(final, level):
    sbml = Decay(*level)
    sbml.reaction.setFast(False)
    assert final(sbml) == pytest.approx({"A": 3 / math.e, "B": 6 - 6 / math.e, "k": 0.5, "cell": 2})
    assert final(sbml, "amount")["A"] == pytest.approx(6 / math.e)


def test_a_species_with_only_substance_units_is_an_amount_in_formulas(final):
    sbml = Decay()
    sbml.a.setHasOnlySubstanceUnits(True)
    assert final(sbml)["A"] == pytest.approx(6 / math.e**2)
    assert final(sbml, "concentration")["A"] == pytest.approx(3 / math.e**2)


def test_reactions_leave_a_boundary_species_alone(final):
    sbml = Decay()
    sbml.a.setBoundaryCondition(True)
    assert final(sbml) == pytest.approx({"A": 3, "B": 6, "k": 0.5, "cell": 2})


def test_a_local_parameter_hides_a_global_one(final):
    sbml = Decay()
    local = sbml.law.createLocalParameter()
    local.setId("k")
    local.setValue(1)
    assert final(sbml)["A"] == pytest.approx(3 / math.e**2)
    assert final(sbml, decay_k=0)["A"] == pytest.approx(3)


def test_a_growing_compartment_dilutes(final):
    sbml = Decay()
    sbml.cell.setConstant(False)
    sbml.add("RateRule", "1", Variable="cell")
    assert final(sbml)["A"] == pytest.approx(6 / math.e / 4)


def test_initial_assignments_follow_the_parameters(final):
    sbml = Decay()
    sbml.add("FunctionDefinition", "lambda(x, 10*x)", Id="tenfold")
    sbml.add("InitialAssignment", "tenfold(k)", Symbol="A")
    assert final(sbml, k=1)["A"] == pytest.approx(10 / math.e**2)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("piecewise(1, time < 1, 7)", 7),
        ("log(2, 8) + log10(100) + root(3, 27)", 8),
        ("rem(-7, time) + quotient(-7, time)", -4),
        ("rateOf(A)", -1.5 / math.e),
        ("decay", 3 / math.e),
        ("xor(time > 1, time > 3) + (1 < time < 2)", 1),
    ],
)
def test_assignment_rules_are_reported(final, text, expected):
    sbml = Decay()
    sbml.add("Parameter", Id="y", Constant=False)
    sbml.add("AssignmentRule", text, Variable="y")
    assert final(sbml)["y"] == pytest.approx(expected)


def test_an_event_may_change_a_parameter(final):
    sbml = Decay()
    sbml.event("time >= 1", k="0")
    assert final(sbml)["A"] == pytest.approx(3 * math.exp(-0.5))


@pytest.mark.parametrize(("at_start", "expected"), [(True, 1 / math.e), (False, 3 / math.e)])
def test_a_trigger_that_starts_true_fires_only_if_its_initial_value_is_false(final, at_start, expected):
    sbml = Decay()
    sbml.event("time >= 0", at_start, A="1")
    assert final(sbml)["A"] == pytest.approx(expected)


def test_a_trigger_may_name_one_instant(final):
    sbml = Decay()
    sbml.event("time == 1", k="0")
    assert final(sbml)["A"] == pytest.approx(3 * math.exp(-0.5))


def test_a_diagram_sees_through_a_conservation_law(read):
    # With the rate k*A*B - B and 2 A + B = 6, B can persist once k*3 > 1.
    sbml = Decay()
    sbml.b.setInitialConcentration(2)
    sbml.a.setInitialAmount(4)
    formula(sbml.law, "cell*(k*A*B - B)")
    points = dynsys.diagram(read(sbml.text(), "m.xml"), vary={"k": (0.1, 1)}).points
    assert [(point.type, point.parameters["k"]) for point in points] == [("BP", pytest.approx(1 / 3))]


def test_a_concentration_assigned_with_its_compartment_uses_the_old_size(final):
    # The rule of case 01779 in the SBML Test Suite.
    sbml = Decay()
    sbml.cell.setConstant(False)
    sbml.event("time >= 1", A="1", cell="8", k="0")
    assert final(sbml)["A"] == pytest.approx(1 * 2 / 8)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: s.add("AlgebraicRule", "k - 1"), "an algebraic rule is not supported"),
        (lambda s: (s.distribution(), formula(s.law, "draw(k)*A")), "noise"),
        (lambda s: s.reaction.unsetKineticLaw(), "no kinetic law"),
        (lambda s: formula(s.law, "kk*A"), 'unknown name "kk"'),
        (lambda s: s.model.getParameter("k").unsetValue(), '"k" has no value'),
        (lambda s: s.add("AssignmentRule", "decay", Variable="k"), "circular"),
        (lambda s: formula(s.law, "9^(9^(9^9))"), "too large"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_line(read, change, message):
    sbml = Decay()
    change(sbml)
    with pytest.raises(InputError, match=rf"m.xml, line \d+.*{message}"):
        read(sbml.text(), "m.xml")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<sbml", '<!DOCTYPE sbml [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><sbml', "XML entities"),
        pytest.param(
            "<ci> k </ci>", "<apply><abs/>" * 9999 + "<ci> k </ci>" + "</apply>" * 9999, "nested", id="deep"
        ),
        ("</sbml>", "", "not well-formed"),
        ('value="0.5"', 'value="0,5"', "not valid SBML"),
        (
            "<sbml",
            '<sbml xmlns:c="http://www.sbml.org/sbml/level3/version1/comp/version1" c:required="true"',
            '"comp"',
        ),
    ],
)
def test_faulty_xml_is_refused(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(Decay().text().replace(old, new), "m.xml")


@pytest.mark.parametrize("encoding", ["UTF-16", "ISO-8859-1"])
def test_the_declared_encoding_is_used(read, encoding):
    sbml = Decay()
    sbml.model.setName("Décroissance")
    assert (
        read(sbml.text().replace("UTF-8", encoding), "m.xml", encoding).system.description == "Décroissance"
    )


@settings(max_examples=150)
@given(st.data())
def test_a_damaged_file_gives_a_model_or_an_input_error(read, data):
    sbml = Decay()
    sbml.event("time > 1", k="piecewise(1, A > 2, 0)")
    text = sbml.text()
    part = data.draw(
        st.sampled_from(list(re.finditer(r'(?<=")[\w.]+(?=")|<\w+/>|<c[in].*?</c[in]>| \w+="[^"]*"', text)))
    )
    other = data.draw(
        st.sampled_from(["", "A", "cell", "0", "NaN", "INF", "true", "<divide/>", "<not/>", "<pi/>"])
    )
    with contextlib.suppress(InputError):
        assert read(text[: part.start()] + other + text[part.end() :], "m.xml").outputs()


def at_time_one(sbml, priority=None, delay=None, **values):
    event = sbml.event("time >= 1", **values)
    for text, create in ((priority, event.createPriority), (delay, event.createDelay)):
        if text is not None:
            formula(create(), text)
    return event


def still():
    """A compartment of size 1 in which A = 1 stays as it is."""
    sbml = Decay()
    sbml.cell.setConstant(False)
    sbml.cell.setSize(1)
    sbml.a.setInitialAmount(1)
    sbml.model.removeReaction(0)
    return sbml


@pytest.mark.parametrize("has_rule", [False, True])
@pytest.mark.parametrize(("size_first", "expected"), [(True, 5), (False, 2.5)])
def test_an_event_meets_the_compartment_as_it_is_when_it_fires(final, has_rule, size_first, expected):
    sbml = still()
    if has_rule:
        sbml.add("RateRule", "0", Variable="A")
    at_time_one(sbml, "2" if size_first else "0", cell="2*cell")
    at_time_one(sbml, "1", A="5*A")
    assert final(sbml)["A"] == pytest.approx(expected)


@pytest.mark.parametrize(("from_trigger", "expected"), [(True, 3), (False, 3.5)])
def test_a_delayed_concentration_is_frozen_but_not_the_size_of_its_compartment(read, from_trigger, expected):
    sbml = still()
    sbml.add("RateRule", "1", Variable="cell")
    at_time_one(sbml, delay="k", A="cell + 1").setUseValuesFromTriggerTime(from_trigger)
    stored = dynsys.load(read(sbml.text(), "m.xml").to_dict())
    run = dynsys.simulate(stored, until=1.5, samples=2)
    assert run["A"][-1] == pytest.approx(expected)


@pytest.mark.parametrize(("persistent", "expected"), [(True, 7), (False, 0.5)])
def test_a_delayed_event_that_is_not_persistent_is_cancelled(final, persistent, expected):
    sbml = still()
    event = sbml.event("time > 0.5 && time < 1", k="7")
    formula(event.createDelay(), "1")
    event.getTrigger().setPersistent(persistent)
    assert final(sbml)["k"] == expected


def test_an_event_may_wait_several_times_over_and_survives_export(read):
    sbml = still()
    formula(sbml.event("sin(2*pi*time) > 0.5", k="time").createDelay(), "2.5")
    model = read(dynsys.export(read(sbml.text(), "m.xml"), to="sbml"), "copy.xml")
    events = dynsys.simulate(model, until=5, samples=2).events
    assert [(e["t"], e["after"]["k"]) for e in events] == [
        pytest.approx((n + 1 / 12 + 2.5, n + 1 / 12)) for n in range(3)
    ]


def test_a_negative_delay_stops_the_simulation(final):
    sbml = still()
    at_time_one(sbml, delay="-k", A="2")
    with pytest.raises(dynsys.ComputationError, match=r"has the delay -0\.5"):
        final(sbml)


def test_a_tie_in_priority_is_drawn_from_the_seed(read):
    sbml = still()
    for value in "12":
        at_time_one(sbml, "1", k=value)
    model = read(sbml.text(), "m.xml")
    first, again = (
        [dynsys.simulate(model, until=2, samples=2, seed=seed)["k"][-1] for seed in range(40)]
        for _ in range(2)
    )
    assert first == again
    assert 10 <= first.count(1) <= 30


def test_noise_in_an_output_is_set_aside_and_a_delay_is_not(final):
    sbml = Decay()
    sbml.distribution()
    for name, rule in (("late", "delay(A, 1)"), ("measured", "draw(A)")):
        sbml.add("Parameter", Id=name, Constant=False)
        sbml.add("AssignmentRule", rule, Variable=name)
    assert final(sbml) == pytest.approx(
        {"A": 3 / math.e, "B": 6 - 6 / math.e, "k": 0.5, "cell": 2, "late": 3 / math.exp(0.5)}
    )


@pytest.mark.parametrize("level", [(2, 4), (3, 1)])
@pytest.mark.parametrize("package", ["layout", "render"])
@pytest.mark.parametrize("required", ["false", "true"])
def test_layout_and_render_markup_is_set_aside(read, caplog, level, package, required):
    sbml = Decay(*level)
    sbml.reaction.setFast(False)
    address = f"http://www.sbml.org/sbml/level3/version1/{package}/version1"
    text = sbml.text().replace(
        "<sbml ", f'<sbml xmlns:{package}="{address}" {package}:required="{required}" '
    )
    if package == "layout":
        drawing = '<layout:listOfLayouts><layout:layout layout:id="one"/></layout:listOfLayouts>'
        text = text.replace("</model>", f"{drawing}</model>")
    assert dynsys.simulate(read(text, "m.xml"), until=2, samples=2)["A"][-1] == pytest.approx(3 / math.e)
    assert "layout and render markup" in caplog.text
