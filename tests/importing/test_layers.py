"""What GDAL and pyogrio would misread in GIS files."""

import shutil

import numpy as np
import pytest
import shapely
from pyogrio import raw


def layer(path, ids="ABC", encoding=None, missing=None, **columns):
    columns = {"id": np.array(list(ids), object)} | {name: np.array(cells) for name, cells in columns.items()}
    points = shapely.to_wkb(shapely.points([[1, 50], [2, 51], [3, 52]]))
    masks = [None, *[np.array(missing)] * (len(columns) - 1)] if missing else None
    options = {"crs": "EPSG:4326", "geometry_type": "Point", "encoding": encoding, "field_mask": masks}
    raw.write(str(path), points, list(columns.values()), list(columns), **options)
    return path


def unmarked_shapefile(folder, names, encoding):
    """A Shapefile that does not say its encoding."""
    path = layer(folder / "places.shp", name=[name.ljust(20, "_") for name in "ABC"], encoding="UTF-8")
    table = path.with_suffix(".dbf").read_bytes()
    for mark, name in zip(b"ABC", names, strict=True):
        table = table.replace(bytes([mark]).ljust(20, b"_"), name.encode(encoding)[:20].ljust(20))
    path.with_suffix(".dbf").write_bytes(table)
    path.with_suffix(".cpg").unlink()
    return path


@pytest.mark.parametrize(
    ("names", "encoding", "given"),
    [
        (["Łódź", "Kraków", "Москва"], "utf-8", None),
        (["Bogotá", "Medellín", "Ibagué"], "cp1252", None),
        (["Москва", "Тверь", "Омск"], "cp1251", None),
        (["Zürich", "Genève", "Bâle"], "latin-1", "latin-1"),
        (["Zürich", "Genève", "Bâle"], "mac_roman", "mac_roman"),
    ],
)
def test_a_shapefile_that_names_no_encoding_keeps_its_names(load, tmp_path, names, encoding, given):
    report = load("nodes", unmarked_shapefile(tmp_path, names, encoding), encoding=given)
    assert [name for _, name in load.rows("SELECT id, name FROM nodes")] == names
    assert any(encoding in note for note in report.notes) == encoding.startswith("cp")


def test_a_letter_that_a_fields_width_cut_in_two_is_dropped(load, tmp_path):
    load("nodes", unmarked_shapefile(tmp_path, ["Усть-Каменогорск", "Омск", "Тверь"], "utf-8"))
    assert load.rows("SELECT name FROM nodes WHERE id = 'A'") == [("Усть-Камен",)]


@pytest.mark.parametrize("name", ["new!old.gpkg", "maps!/places.gpkg", "a;b.gpkg", "new!old.shp"])
def test_the_file_that_is_named_is_the_one_read(load, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    path = tmp_path / name
    path.parent.mkdir(exist_ok=True)
    layer(tmp_path / f"old{path.suffix}", ids="XYZ")
    layer(tmp_path / f"plain{path.suffix}")
    for part in tmp_path.glob("plain.*"):
        shutil.move(part, path.with_suffix(part.suffix))
    load("nodes", path)
    assert load.ids() == list("ABC")


def test_a_shapefile_that_is_cut_short_is_refused(load, tmp_path):
    path = layer(tmp_path / "places.shp")
    path.write_bytes(path.read_bytes()[:-20])
    assert "cut short" in load.refusal("nodes", path)


def test_a_null_changes_neither_long_numbers_nor_booleans_beside_it(load, tmp_path):
    columns = {"cell": [617700169958293503, 0, 617700169958293505], "capital": [True, True, False]}
    load("nodes", layer(tmp_path / "places.gpkg", missing=[False, True, False], **columns))
    assert load.rows("SELECT id, cell, capital::VARCHAR FROM nodes") == [
        ("A", "617700169958293503", "true"),
        ("B", None, None),
        ("C", "617700169958293505", "false"),
    ]


def test_fields_whose_names_were_cut_to_the_same_are_both_kept(load, tmp_path):
    path = layer(tmp_path / "places.shp", household1=[1, 2, 3], household2=[4, 5, 6])
    table = path.with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace(b"household2", b"household1"))
    load("nodes", path)
    assert load.rows("SELECT household1, household1_2 FROM nodes") == [(1, 4), (2, 5), (3, 6)]
