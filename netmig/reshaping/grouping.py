"""Which larger place each place belongs to."""

import duckdb
import numpy as np
import pandas as pd

from ..errors import InputError
from ..files import PathLike
from ..importing.side_files import read_rows
from ..messages import counted, listing, notice
from ..store.connecting import MISTAKES_IN_SQL
from ..store.database import identifier
from ..store.selection import Selection
from ..text import folded

Lookup = PathLike | pd.DataFrame | dict[str, str]


def membership(
    data: Selection, by: str | None, lookup: Lookup | None, names: str | None, keep_unmatched: bool
) -> pd.DataFrame:
    """A row for each chosen place: its ``member`` id, and the id and name of its ``parent``."""
    if lookup is not None:
        table = _from_lookup(data, lookup, by or "group", names)
    elif by is not None:
        table = pd.DataFrame({"parent": _of_nodes(data, by), "parent_name": names and _of_nodes(data, names)})
    else:
        raise InputError("Say how to group the places: --by a column of nodes, or --lookup a table.")
    table = table.astype("str").replace("", np.nan)
    table.insert(0, "member", list(data.places.ids))
    if (unmatched := table["parent"].isna().to_numpy()).any():
        _require_keepable(data, table, unmatched, keep_unmatched)
        table.loc[unmatched, "parent"] = table["member"]
        table.loc[unmatched, "parent_name"] = pd.Series(data.places.names)
    spellings = table.groupby("parent")["parent_name"].nunique()
    if (spellings > 1).any():
        raise InputError(f"{names!r} gives more than one name to {listing(spellings.index[spellings > 1])}.")
    return table


def _of_nodes(data: Selection, column: str) -> list[str | None]:
    """A column of ``nodes``, or an expression of them, as text. A code stored as 6.0 is ``6``."""
    known = data.database.columns("nodes")
    expression = identifier(column) if column in known else column
    try:
        duckdb.SQLExpression(expression)  # Refuses anything but one expression.
        rows = data.database.execute(f"SELECT id, ({expression}\n) FROM nodes").fetchall()
    except MISTAKES_IN_SQL:
        raise InputError(
            f"{column!r} is neither a column of nodes nor an expression of them. They are {', '.join(known)}."
        ) from None
    by_id = {id_: int(v) if isinstance(v, float) and v.is_integer() else v for id_, v in rows}
    return [None if by_id[id_] is None else str(by_id[id_]) for id_ in data.places.ids]


def _from_lookup(data: Selection, lookup: Lookup, by: str, names: str | None) -> pd.DataFrame:
    source = (
        pd.DataFrame({"id": list(lookup), by: list(lookup.values())}) if isinstance(lookup, dict) else lookup
    )
    parents: dict[int, tuple[str, str | None]] = {}
    spellings = {folded(label) for label in (*data.places.ids, *data.places.names)}
    strangers = []
    for row in read_rows(source, {"id": str, f"{by}?": str} | ({f"{names}?": str} if names else {})):
        if folded(row["id"]) not in spellings:
            strangers.append(row["id"])
        elif row.get(by):
            index = data.places.index(row["id"])
            found = (row[by], row.get(names) if names else None)
            if parents.setdefault(index, found)[0] != found[0]:
                raise InputError(
                    f"The lookup table puts {data.places.label(index)} in both {parents[index][0]!r} and "
                    f"{found[0]!r}. Give each place one group."
                )
    if not parents:
        raise InputError(
            f"The lookup table gives no place a group. It needs the column id, with ids or names of places, and "
            f"the column {by!r}; name another with --by."
        )
    if names and not any(name for _, name in parents.values()):
        raise InputError(f"The lookup table has no names in a column {names!r}.")
    if strangers:
        notice(
            f"The lookup table has {counted(len(strangers), 'row')} for no chosen place: {listing(strangers)}."
        )
    rows = [parents.get(index, (None, None)) for index in range(len(data.places))]
    return pd.DataFrame(rows, columns=["parent", "parent_name"])


def _require_keepable(data: Selection, table: pd.DataFrame, unmatched: np.ndarray, keep: bool) -> None:
    if not keep:
        raise InputError(
            f"There is no group for {counted(int(unmatched.sum()), 'place')}: {data.places.describe(unmatched)}. "
            "Give them one, keep them as they are with --keep-unmatched, or leave them out with --where."
        )
    if (taken := unmatched & table["member"].isin(table["parent"]).to_numpy()).any():
        raise InputError(f"{data.places.describe(taken)} cannot be kept, since a group has the same id.")
