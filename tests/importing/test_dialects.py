"""Random tables, written in random dialects, are read back exactly. Garbled ones never crash."""

import contextlib
import csv
import io

from fuzzing import EFFORT
from hypothesis import given, settings
from hypothesis import strategies as st

import netmig

NAMES = [
    "NA",
    "007",
    "Zürich",
    "São Tomé",
    "Saint-Denis",
    "Côte d'Or",
    "Bury, East",
    'The "Burg"',
    "A;B",
    "K2",
    "9",
]

dialects = st.fixed_dictionaries(
    {
        "separator": st.sampled_from(",;\t|"),
        "line_end": st.sampled_from(["\n", "\r\n", "\r"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
        "marks": st.sampled_from([(".", ""), (",", ""), (".", ","), (",", "."), (",", "\u00a0"), (".", "'")]),
        "case": st.sampled_from([str.lower, str.upper, str.title]),
        "padding": st.sampled_from(["", " "]),
        "titles": st.lists(
            st.sampled_from([[], ["Table 4. Internal migration"], ["Unit:", "persons"]]), max_size=3
        ),
        "notes": st.lists(st.sampled_from([[], ["Source: a survey"], ["* provisional"]]), max_size=3),
        "shape": st.sampled_from(["long", "origins down", "destinations down", "years across"]),
    }
)
counts = st.one_of(st.none(), st.integers(1, 99_999_999).map(lambda cents: cents / 100))


@st.composite
def tables(draw):
    places = draw(st.lists(st.sampled_from(NAMES), min_size=2, max_size=4, unique=True))
    flows = {
        (a, b, year): draw(counts) for a in places for b in places if a != b for year in ("2019", "2020")
    }
    return places, flows | {(places[0], places[1], "2019"): 1234.5}


def laid_out(places, flows, shape, spell, case):
    if shape == "long":
        return [
            [*map(case, ("from", "to", "year", "migrants"))],
            *([*key, spell(n)] for key, n in flows.items()),
        ]
    if shape == "years across":
        pairs = dict.fromkeys(key[:2] for key in flows)
        body = ([*pair, spell(flows[*pair, "2019"]), spell(flows[*pair, "2020"])] for pair in pairs)
        return [[case("orig"), case("dest"), "2019", "2020"], *body]
    step = 1 if shape == "origins down" else -1
    body = (
        [year, row, *("-" if row == other else spell(flows[*(row, other)[::step], year]) for other in places)]
        for year in ("2019", "2020")
        for row in places
    )
    return [[case("year"), case(shape.split("s ")[0]), *places], *body]


def written(places, flows, dialect):
    def spell(count):
        marks = str.maketrans(dict(zip(".,", dialect["marks"], strict=True)))
        return ".." if count is None else f"{count:,.2f}".translate(marks)

    rows = laid_out(places, flows, dialect["shape"], spell, dialect["case"])
    stream = io.StringIO()
    writer = csv.writer(
        stream, delimiter=dialect["separator"], lineterminator=dialect["line_end"], quoting=dialect["quoting"]
    )
    writer.writerows(
        [*dialect["titles"], *([c + dialect["padding"] for c in row] for row in rows), *dialect["notes"]]
    )
    return stream.getvalue().encode(dialect["encoding"])


@settings(max_examples=40 * EFFORT)
@given(tables(), dialects)
def test_a_random_table_in_a_random_dialect_is_read_back_exactly(reused, table, dialect):
    reused.clear()
    reused("flows", written(*table, dialect))
    assert reused.flows("origin, destination, period") == table[1]


PIECES = [
    "origin",
    "destination",
    "id",
    "name",
    "count",
    "year",
    "lat",
    "lon",
    "sex",
    "geometry",
    "Total",
    "A",
    "B",
]
PIECES += [
    "2019",
    "2020",
    "1",
    "2",
    "-1",
    "1,5",
    "1.234",
    "..",
    "",
    "",
    '"',
    "Male",
    "Note: x",
    "(1)",
    "(2)",
    "²",
]
soups = st.lists(st.lists(st.sampled_from(PIECES), min_size=1, max_size=5), min_size=1, max_size=6).map(
    lambda rows: "\n".join(map(";".join, rows)).encode()
)


@st.composite
def damaged(draw):
    data = bytearray(written(*draw(tables()), draw(dialects)))
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(data)))
        data[start : start + draw(st.integers(0, 12))] = draw(st.binary(max_size=2))
    return bytes(data)


@settings(max_examples=100 * EFFORT)
@given(st.sampled_from(["nodes", "flows", "populations", "values", "distances"]), st.one_of(soups, damaged()))
def test_any_bytes_are_imported_or_refused_in_plain_words(reused, kind, data):
    reused.clear()
    with contextlib.suppress(netmig.NetmigError):
        report = reused(kind, data, dry_run=True)
        assert report.rows_stored > 0 and (report.total is None or 0 <= report.total < float("inf"))
