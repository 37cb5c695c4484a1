"""The layers of GeoPackage, Shapefile and FlatGeobuf files."""

import codecs
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from .decoding import decode
from .frames import read_frame
from .grid import Grid

#: How each format begins, and the ending by which GDAL knows it.
SIGNATURES = {b"SQLite format 3": ".gpkg", b"fgb\x03": ".fgb", b"\x00\x00\x27\x0a": ".shp"}
#: The files that belong to one of those, by what follows its stem.
SIDE_FILES = (".shx", ".dbf", ".prj", ".cpg", ".gpkg-wal")

# Where QGIS keeps its styles.
_NOT_DATA = {"layer_styles", "qgis_projects"}
#: The encoding in which each byte is a letter. pyogrio takes it for a Shapefile that names none.
_BYTES = "ISO-8859-1"

Columns = list[tuple[str, Any]]


def layers(name: str, path: Path, encoding: str | None) -> dict[str, Callable[[], Grid]]:
    """A reader for each layer."""
    import pyogrio

    if path.suffix.lower() == ".shp":
        _require_whole_shapefile(name, path)
    try:
        # Whatever GDAL has to say, it says again as a layer is read.
        with warnings.catch_warnings(action="ignore"):
            names = [str(layer) for layer, _ in pyogrio.list_layers(path)]
    except RuntimeError as error:
        raise _unreadable(name, error) from None
    return {layer: partial(_layer, name, path, layer, encoding) for layer in names if layer not in _NOT_DATA}


def is_misread(path: Path) -> bool:
    """Whether pyogrio, which reads a path as a URL, would open another: ``old.gpkg`` for ``new!old.gpkg``."""
    from pyogrio.util import vsi_path

    return bool(vsi_path(str(path)) != str(path))


def _require_whole_shapefile(name: str, path: Path) -> None:
    # GDAL would give the features that are cut off no geometry, and say nothing.
    with path.open("rb") as file:
        stated_words = int.from_bytes(file.read(28)[24:])
    if path.stat().st_size < 2 * stated_words:
        raise InputError(f"{name} is damaged or cut short. Copy or download it again.")


def _layer(name: str, path: Path, layer: str, encoding: str | None) -> Grid:
    from pyogrio import raw, read_info

    try:
        with warnings.catch_warnings(record=True) as remarks:
            warnings.simplefilter("always")
            read = partial(raw.read, path, layer=layer, force_2d=True)
            recoded = _BYTES if encoding and path.suffix.lower() == ".shp" else None
            about, keys, shapes, fields = read(encoding=recoded, return_fids=True)
            columns = [
                (field, _with_own_type(read, keys, field, kind, values))
                for field, kind, values in zip(about["fields"], about["dtypes"], fields, strict=True)
            ]
            key_name = read_info(path, layer=layer)["fid_column"]
    except (RuntimeError, UnicodeError) as error:
        raise _unreadable(name, error) from None
    # A GeoPackage keeps a whole-number id as the feature's key and not among its fields.
    if key_name and key_name not in ("fid", "ogc_fid"):
        columns.insert(0, (key_name, keys))
    guesses = [f"GDAL says: {remark.message}" for remark in remarks if remark.category is RuntimeWarning]
    if recoded or about["encoding"] == _BYTES:
        columns = _decoded(name, columns, encoding, guesses)
    if shapes is not None:
        columns = [*(column for column in columns if column[0] != "geometry"), ("geometry", shapes)]
    # By position, since names that were cut to fit a Shapefile may have become the same.
    frame = pd.DataFrame(dict(enumerate(values for _, values in columns)))
    grid = read_frame(frame.set_axis([heading for heading, _ in columns], axis=1), name)
    grid.crs, grid.form, grid.guesses = about["crs"], "a GIS layer", guesses
    return grid


def _with_own_type(read: Callable[..., Any], keys: Any, field: str, kind: str, values: Any) -> Any:
    """pyogrio makes floats of booleans and whole numbers that have a null among them."""
    if values.dtype.kind != "f" or kind not in ("bool", "int64"):
        return values
    if kind == "bool":
        return pd.array(values, dtype="boolean")
    exact = values.astype(object)
    if (long := np.abs(values) >= 2**53).any():
        exact[long] = read(columns=[field], fids=keys[long], read_geometry=False)[3][0]
    return exact


def _decoded(name: str, columns: Columns, encoding: str | None, guesses: list[str]) -> Columns:
    """A Shapefile's text, which was read byte by byte, in the encoding that was given or that makes sense."""
    cells = (cell for heading, values in columns for cell in (heading, *values))
    texts = dict.fromkeys(cell for cell in cells if isinstance(cell, str) and not cell.isascii())
    data = [text.encode("latin-1") for text in texts]
    if encoding or not (meant := _as_unicode(data)):
        decoded = decode(name, b"\n".join(data), encoding)
        guesses += decoded.doubts(name)
        meant = [text.decode(decoded.encoding) for text in data]
    spelled = dict(zip(texts, meant, strict=True))

    def respelled(values: Any) -> Any:
        return (
            pd.Series([spelled.get(v, v) for v in values], dtype=object) if values.dtype == object else values
        )

    return [(spelled.get(heading, heading), respelled(values)) for heading, values in columns]


def _as_unicode(data: list[bytes]) -> list[str]:
    """The texts if they are UTF-8, where a field's width may have cut off part of the last letter."""
    try:
        texts = [codecs.getincrementaldecoder("utf-8")().decode(text) for text in data]
    except UnicodeError:
        return []
    return [] if all(map(str.isascii, texts)) else texts


def _unreadable(name: str, error: Exception) -> InputError:
    return InputError(
        f"{name} cannot be read as a GIS file. A Shapefile needs its .shx and .dbf beside it. GDAL says: {error}"
    )
