"""Tables as spreadsheets save them are read as the clean one is; doubtful ones are refused by row."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dynsys import InputError
from dynsys.files.tables import read_table, read_times

HEADINGS = ("age", "tested", "positive")
CLEAN = "age,tested,positive\n7.5,120,31\n12.5,1200,640\n17.5,98,66\n"


@pytest.fixture
def table_of(tmp_path):
    def read(text, encoding="utf-8"):
        path = tmp_path / "survey.csv"
        path.write_bytes(text.encode(encoding))
        return read_table(path, HEADINGS)

    return read


def columns(table):
    age, tested, positive = (table.named(heading) for heading in HEADINGS)
    return [
        read_times(table, age).middle.tolist(),
        *(c.tolist() for c in table.counts_among(positive, tested)),
    ]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        (CLEAN.replace(",", ";").replace(".", ","), "cp1252"),
        (CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"), "utf-8"),
        (CLEAN.replace("1200", '"1,200"'), "utf-8"),
        (CLEAN.replace("1200", "1\u00a0200"), "utf-8"),
        (CLEAN.replace(",", "   "), "utf-8"),
        ("sep=;\n" + CLEAN.replace(",", ";"), "utf-8"),
        ("Survey of Palo, 1954,,\n,,\n" + CLEAN.replace("\n", "\n,,\n"), "utf-8"),
        ("Positive by age\n" + CLEAN, "utf-8"),
        ("Age, tested, positive\n" + CLEAN, "utf-8"),
        (CLEAN.replace("age,tested,positive", " AGE (years), Tested ,POSITIVE"), "utf-8"),
        (CLEAN.replace("positive\n", "positive\nyears,people,people\n"), "utf-8"),
        (CLEAN + "Total,1418,737\nSource: field notes\n", "utf-8"),
        ("\n".join(f",{line},," for line in CLEAN.splitlines()), "utf-8"),
        ("age,tested,positive\n5-9,120,31\n10 – 14,1200,640\n15+,98,66\n", "utf-8"),
        ("age,tested,positive\n5 to 10 years,120,31\n10-15,1200,640\n≥15,98,66\n", "utf-8"),
    ],
)
def test_a_spreadsheets_habits_do_not_change_the_numbers(table_of, text, encoding):
    assert columns(table_of(text, encoding)) == [[7.5, 12.5, 17.5], [31, 640, 66], [120, 1200, 98]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Title\n\n" + CLEAN.replace("98,66", "66,98"), r'row 6: "positive" \(98\) is above "tested" \(66\)'),
        (CLEAN.replace("31", "3l"), r'row 2, column "positive": "3l" is not a number'),
        (CLEAN.replace("31", "31.5"), r"row 2.*is not a count"),
        (CLEAN.replace("31", "-31"), r"row 2.*is not a count"),
        (CLEAN.replace("7.5", "9-May", 1), r"row 2.*is a date"),
        (CLEAN.replace("7.5", "9-5", 1), r"row 2.*reversed"),
        (CLEAN.replace("7.5", "50+", 1), r"row 2.*open band"),
        (CLEAN.replace("7.5", '"1,000-2,000"', 1), r'row 2.*"1,000" is ambiguous'),
        (CLEAN.replace(".", ","), r"row 2: there are more cells"),
        (CLEAN.replace("12.5", '"12.5'), "quote"),
        (CLEAN.replace("17.5,98,66", "seventeen,many,some"), "row 4"),
        ("age;tested;positive\n1.250;10;3\n2;10;4\n", r'row 2, column "age": "1.250" is ambiguous'),
        ("age;tested;positive\n1,5;10;3\n2.5;10;4\n", r"row 3.*decimal mark"),
        ("age,tested,positive,Positive (2)\n1,2,1,1\n".replace("positive", "POSITIVE"), r"row 1.*ambiguous"),
        (CLEAN.partition("\n")[2], "no header"),
        ("age,tested,positive\n", "no data"),
        ("\n\n", "empty"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_row_and_the_cause(table_of, text, message):
    with pytest.raises(InputError, match=message):
        columns(table_of(text))


def test_per_cent_in_a_cell_or_a_heading_divides_by_100(table_of):
    table = table_of("age;a (%);b\n1;12,5;12,5 %\n")
    assert table.numbers(1) == table.numbers(2) == [0.125]


def test_bands_below_and_above_take_their_limits_from_their_neighbours():
    table = read_table({"age": ["<5", "5-14", "15-49", "50+"]}, HEADINGS)
    times = read_times(table, 0)
    assert (times.low.tolist(), times.high.tolist()) == ([0, 5, 15, 50], [5, 15, 50, 85])


@pytest.mark.parametrize(
    ("bands", "ends"),
    [
        (["0-1", "1-4", "5-9", "10-14"], [1, 5, 10, 15]),
        (["0-4", "5-9", "10-14", ">14"], [5, 10, 15, 20]),
        (["0-5", "5-10", "10-15", ">15"], [5, 10, 15, 20]),
        (["10-15", "5-10", "20-30"], [15, 10, 30]),
    ],
)
def test_one_shared_limit_does_not_change_how_the_other_bands_are_read(bands, ends):
    assert read_times(read_table({"age": bands}, HEADINGS), 0).high.tolist() == ends


@given(
    values=st.lists(st.floats(-1e12, 1e12), min_size=1, max_size=5),
    style=st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", ".")]),
)
def test_a_number_is_read_exactly_or_refused_but_never_misread(tmp_path_factory, values, style):
    delimiter, decimal = style
    path = tmp_path_factory.getbasetemp() / "numbers.csv"
    rows = [f"{i}{delimiter}{repr(value).replace('.', decimal)}" for i, value in enumerate(values)]
    path.write_text("\n".join([f"age{delimiter}x", *rows]))
    try:
        assert np.array_equal(read_table(path, HEADINGS).numbers(1), values)
    except InputError as error:
        assert "ambiguous" in str(error)


@given(st.text(alphabet='0123456789.,;\t\n\n "-+<%#eagé²', max_size=60))
def test_any_text_gives_a_table_or_an_input_error(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "noise.csv"
    path.write_text("age,tested,positive\n" + text, encoding="utf-8")
    try:
        ages, positive, tested = columns(read_table(path, HEADINGS))
    except InputError as error:
        assert "noise.csv" in str(error)
    else:
        assert len(ages) == len(positive) == len(tested) > 0
