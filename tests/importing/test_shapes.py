"""One set of flows in many shapes and dialects."""

import pytest

FLOWS = {
    ("Aa", "Bb"): 1250,
    ("Aa", "Cc"): 37,
    ("Bb", "Aa"): 12875,
    ("Bb", "Cc"): 4,
    ("Cc", "Aa"): 96,
    ("Cc", "Bb"): 8,
}
BODY = "".join(f"{origin},{destination},{count}\n" for (origin, destination), count in FLOWS.items())
ACROSS = "Aa,,1250,37\nBb,12875,,4\nCc,96,8,\n"
DOWN = "Aa,,12875,96\nBb,1250,,8\nCc,37,4,\n"

SAME_FLOWS = {
    "usual names": "From,To,Migrants\n" + BODY,
    "graph names": "source,target,weight\n" + BODY,
    "prefixed names": "o_id,d_id,n\n" + BODY,
    "camel case": "OriginCode,DestCode,Flow\n" + BODY,
    "suffixed names": "iso3_o,iso3_d,flow\n" + BODY,
    "census wording": "Residence 1 year ago,Current residence,Estimate\n" + BODY,
    "spanish": "Provincia de origen,Provincia de destino,Total\n" + BODY,
    "dutch": "RegioVanVertrek,RegioVanVestiging,VerhuisdePersonen_1\n" + BODY,
    "titles and notes": "Moves by origin, destination and year\nSource:,An office\n\nfrom,to,n\n"
    + BODY
    + "\nNote: rounded, in part\n1,Provisional figures\nSource: Office, 2019\n",
    "comments": "# exported today\n# by hand\norigin,destination,count\n" + BODY,
    "two header rows": "Origin,Destination,Movers\ncode,code,persons\n" + BODY,
    "row of units": "origin,destination,count\n,,people\n" + BODY,
    "column numbers": "origin,destination,count\n(1),(2),(3)\n" + BODY,
    "humanitarian tags": "origin,destination,count\n#adm1+origin,#adm1+dest,#affected\n" + BODY,
    "repeated header": "origin,destination,count\n"
    + BODY.replace("Bb,Aa", "origin,destination,count\nBb,Aa"),
    "last row of totals": "origin,destination,count\n" + BODY + "Total,,14270\n",
    "totals on both sides": "origin,destination,count\nTotal,Aa,12971\nAa,All destinations,1287\n" + BODY,
    "declared separator": "sep=;\norigin;destination;count\n" + BODY.replace(",", ";"),
    "spaces": "origin  destination count\n" + BODY.replace(",", "   "),
    "code fence": "```csv\norigin,destination,count\n" + BODY + "```\n",
    "row numbers": ",origin,destination,count\n"
    + "".join(f"{n},{row}\n" for n, row in enumerate(BODY.split())),
    "short and long names": "origin,orig_name,destination,dest_name,count\n"
    + "".join(f"{a},{a}by,{b},{b}by,{n}\n" for (a, b), n in FLOWS.items()),
    "axis in a column of its own": ",,Origin,,\n,,Aa,Bb,Cc\nDestination,"
    + DOWN.replace("\n", "\n,").rstrip(","),
    "provenance": "from,to,count,source\n" + BODY.replace("\n", ",census\n"),
    "outline": "origin,destination,count\nAa,Bb,1250\n,Cc,37\nAa Total,,1287\nBb,Aa,12875\n,Cc,4\nCc,Aa,96\n,Bb,8\n",
    "origins on rows of their own": "origin,destination,count\nAa,,\n,Bb,1250\n,Cc,37\nBb,,\n,Aa,12875\n,Cc,4\n"
    "Cc,,\n,Aa,96\n,Bb,8\n",
    "flags": "origin;destination;count\nAa;Bb;1 250 p\nAa;Cc;37*\nBb;Aa;12'875\nBb;Cc;4 (1)\nCc;Aa;96e\nCc;Bb;8²\n",
    "matrix by origin": "origin,Aa,Bb,Cc\n" + ACROSS,
    "matrix by destination": "destination,Aa,Bb,Cc\n" + DOWN,
    "split corner": "From \\ To,Aa,Bb,Cc\n" + ACROSS,
    "split corner, turned": "Destination/Origin,Aa,Bb,Cc\n" + DOWN,
    "arrows": "Origin → / Destination ↓,Aa,Bb,Cc\n" + DOWN,
    "only the columns named": "Origin (columns) / Destination,Aa,Bb,Cc\n" + DOWN,
    "spanner": "Table 3\n,Place of origin,,\n,Aa,Bb,Cc\n" + DOWN,
    "both spanners": "Origin,Destination,,\n,Aa,Bb,Cc\n" + ACROSS,
    "pivot table": "destination,Aa,Bb,Cc\norigin,,,\n" + ACROSS,
    "title tells": "Moves (rows are destinations)\n\n,Aa,Bb,Cc\n" + DOWN,
    "labels tell": ",To Aa,To Bb,To Cc\n" + ACROSS,
    "footnoted labels": 'Area,"Aa, region of origin 2","Bb, region of origin","Cc, region of origin"\n'
    + DOWN,
    "margins": "origin,Aa,Bb,Cc,Total,Net\nAa,-,1250,37,1287,11684\nBb,12875,-,4,12879,-11621\nCc,96,8,-,104,-63\n"
    "Total,12971,1258,41,14270,0\n",
    "zero diagonal": "origin,Aa,Bb,Cc\nAa,0,1250,37\nBb,12875,0,4\nCc,96,8,0\n",
    "other order": "origin,Cc,AA,bb\nAa,37,,1250\nBb,4,12875,\nCc,,96,8\n",
    "margins of error": "origin,Aa,,Bb,,Cc,\n,Estimate,MOE,Estimate,MOE,Estimate,MOE\n"
    "Aa,N/A,N/A,1250,+/-30,37,+/-5\nBb,12875,+/-9,N/A,N/A,4,+/-1\nCc,96,+/-2,8,+/-1,N/A,N/A\n",
    "remarks": "origin,Aa,Bb,Cc,Checked by\n" + ACROSS.replace("\n", ",me\n"),
}


@pytest.mark.parametrize("form", SAME_FLOWS)
def test_every_form_gives_the_same_flows(load, form):
    load("flows", SAME_FLOWS[form])
    assert load.flows() == FLOWS
    assert load.ids() == ["Aa", "Bb", "Cc"]


@pytest.mark.parametrize("header", [",Aa,Bb,Cc\n", "place,Aa,Bb,Cc\n", "Aa,Bb,Cc\n"])
def test_a_matrix_that_does_not_say_its_direction_needs_rows(load, header):
    assert "--rows origin" in load.refusal("flows", header + DOWN)
    load("flows", header + DOWN, rows="destination")
    assert load.flows() == FLOWS


def test_a_matrix_whose_hints_conflict_needs_rows(load):
    assert "--rows" in load.refusal("flows", ",Origin,,\nOrigin,Aa,Bb,Cc\n" + DOWN)


def test_a_symmetric_matrix_needs_no_direction(load):
    load("distances", ",A,B,C\nA,0,5,7.5\nB,5,0,2\nC,7.5,2,0\n")
    assert load.rows("SELECT origin, variable, sum(value) FROM pair_values GROUP BY ALL") == [
        ("A", "distance", 12.5),
        ("B", "distance", 7),
        ("C", "distance", 9.5),
    ]


def test_distances_may_be_a_triangle(load):
    assert load("distances", ",A,B,C\nA,0\nB,5,0\nC,7.5,2,0\n").rows_stored == 3


def test_a_first_row_that_mirrors_the_first_column_is_no_header(load):
    assert load("flows", ",A,B,C\nA,,5,7\nB,5,,2\nC,7,2,\n").total == 28


def test_places_may_be_named_like_headings(load):
    load("flows", "origin,City,Source\nCity,,2019\nSource,2020,\n")
    assert load.flows() == {("City", "Source"): 2019, ("Source", "City"): 2020}


def test_a_row_that_equals_one_other_in_each_column_is_a_place(load):
    load("flows", "origin,A,B,C\nA,,17,12345\nB,5,,12345\nC,250,17,\n")
    assert load.ids() == ["A", "B", "C"]


def test_figures_may_equal_the_codes_beside_them(load):
    assert load("flows", "origin,2,3\n2,2,3\n3,3,4\n").total == 12


def test_numeric_codes_may_stand_under_and_beside_names(load):
    load("flows", "Origin,,Alby,Bury\n,,11,12\nAlby,11,,5\nBury,12,7,\n")
    assert load.flows() == {("11", "12"): 5, ("12", "11"): 7}


def test_populations_may_have_a_column_for_each_place(load):
    load("populations", "Year,Alby,Bury,Total\n2019,5,6,11\n2020,7,8,15\n")
    assert load.rows("SELECT node, sum(population) FROM populations GROUP BY 1") == [
        ("Alby", 12),
        ("Bury", 14),
    ]


def test_digits_come_off_a_name_only_where_a_footnote_has_them(load):
    load(
        "flows", "origin,Alby2,Zone 1,Zone 2\nAlby2,,1,2\nZone 1,3,,4\nZone 2,5,6,\n\n2 Includes the port.\n"
    )
    assert load.ids() == ["Alby", "Zone 1", "Zone 2"]


def test_a_matrix_of_numeric_codes_keeps_their_zeros(load):
    load("flows", "origin,1,2,10\n01,,5,6\n02,7,,8\n10,9,3,\n")
    assert load.ids() == ["01", "02", "10"]
    assert load.flows()["10", "02"] == 3


def test_a_long_table_of_small_numbers_is_no_matrix(load):
    load("flows", "origin,destination,count\n1,2,3\n2,3,1\n3,1,2\n")
    assert load.flows() == {("1", "2"): 3, ("2", "3"): 1, ("3", "1"): 2}


def test_a_matrix_with_codes_and_names_gives_both(load):
    load("flows", ",,Origin,\nDestination,,Alby,Bury\n,,E01,E02\nAlby,E01,-,5\nBury,E02,7,-\n")
    assert load.flows() == {("E02", "E01"): 5, ("E01", "E02"): 7}
    assert load.rows("SELECT id, name FROM nodes") == [("E01", "Alby"), ("E02", "Bury")]


def test_a_matrix_may_have_other_origins_than_destinations(load):
    load("flows", ",Leeds,York\nAsia,1,2\nAfrica,3,4\n", rows="origin")
    assert load.flows() == {
        ("Asia", "Leeds"): 1,
        ("Asia", "York"): 2,
        ("Africa", "Leeds"): 3,
        ("Africa", "York"): 4,
    }


BY_YEAR = {("Aa", "Bb", "2019"): 5, ("Aa", "Bb", "2020"): 6, ("Bb", "Aa", "2019"): 7, ("Bb", "Aa", "2020"): 8}


@pytest.mark.parametrize(
    "text",
    [
        "origin,destination,2019,2020,Total\nAa,Bb,5,6,11\nBb,Aa,7,8,15\n",
        "origin,destination,flow_2019,flow_2020,rate_2019\nAa,Bb,5,6,0.1\nBb,Aa,7,8,0.2\n",
        "origin,destination,Year,\n,,2019,2020\nAa,Bb,5,6\nBb,Aa,7,8\n",
        "year,origin,Aa,Bb\n2019,Aa,,5\n2019,Bb,7,\n2020,Aa,,6\n2020,Bb,8,\n",
        "year,origin,Aa,Bb\n2019,Aa,,5\n,Bb,7,\n2020,Aa,,6\n,Bb,8,\n",
        ",2019,,2020,\norigin,Aa,Bb,Aa,Bb\nAa,,5,,6\nBb,7,,8,\n",
        "origin,Aa,Bb\n2019,,\nAa,,5\nBb,7,\n2020,,\nAa,,6\nBb,8,\n",
        "origin,destination,count\n2019,,\nAa,Bb,5\nBb,Aa,7\n2020,,\nAa,Bb,6\nBb,Aa,8\n",
    ],
)
def test_periods_may_be_columns_blocks_or_stubs(load, text):
    load("flows", text)
    assert load.flows("origin, destination, period") == BY_YEAR


@pytest.mark.parametrize(
    ("columns", "cells", "label"),
    [
        ("year,month", "2023,6", "2023-06"),
        ("year,month", "2023,June", "2023-06"),
        ("year,quarter", "2023,Q2", "2023-Q2"),
        ("year,month,day", "2023,6,14", "2023-06-14"),
        ("start_year,end_year", "2015,2020", "2015-2020"),
        ("year,date", "2023,14.06.2023", "2023-06-14"),
    ],
)
def test_a_period_may_be_spread_over_columns(load, columns, cells, label):
    assert load("flows", f"origin,destination,{columns},count\nA,B,{cells},5\n").periods == [label]


def test_several_files_take_their_periods_from_their_names(load):
    paths = [
        load.file(f"from,to,n\nAa,Bb,{first}\nBb,Aa,{second}\n", f"moves_{year}.csv")
        for year, first, second in [(2019, 5, 7), (2020, 6, 8)]
    ]
    load("flows", paths)
    assert load.flows("origin, destination, period") == BY_YEAR
    assert "no period in the name" in load.refusal("stocks", [paths[0], load.file("from,to,n\nAa,Bb,1\n")])


def test_options_name_join_and_filter_columns(load):
    load("nodes", "id\n01001\n01003\n10001\n")
    text = "s1,c1,s2,c2,who,a,b\n1,1,1,3,all,5,50\n1,1,1,3,some,2,20\n10,1,1,1,all,7,70\n"
    options = {"origin": "s1+c1", "destination": ["s2", "c2"]}
    assert "'a' and 'b'" in load.refusal("flows", text, origin="s1", destination="s2")
    assert "'who'" in load.refusal("flows", text, count="b", **options)
    load("flows", text, count="b", filter={"who": "ALL"}, period=2019, **options)
    assert load.flows("origin, destination, period") == {
        ("01001", "01003", "2019"): 50,
        ("10001", "01001", "2019"): 70,
    }


def test_a_file_without_a_header_is_read_by_position(load):
    assert "--header-row 0" in load.refusal("flows", BODY)
    load("flows", BODY, header_row=0, origin="1", destination="2", count="3")
    assert load.flows() == FLOWS


@pytest.mark.parametrize("kind", ["nodes", "populations"])
@pytest.mark.parametrize("text", ["Aa,1250\nBb,37\nCc,5\n", "Aa,Alby,52.5,1.5\nBb,Bury,53.5,-2.3\n"])
def test_a_first_row_of_data_is_not_lost_as_a_header(load, kind, text):
    assert "--header-row" in load.refusal(kind, text)
