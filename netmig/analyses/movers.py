"""The edges that the analyses of a network's structure work on."""

from typing import Any

import pandas as pd

from ..arrays.pairs import Flows, Pairs
from ..arrays.places import Places
from ..arrays.types import Indices
from ..messages import notice


def edges_of(flows: Flows) -> Pairs:
    """The flows above zero between different places of the selection, with notice of what that leaves out."""
    if len(flows.unknown):
        notice("Flows whose count is suppressed are taken as zero.")
    if flows.leaving.any() or flows.arriving.any():
        notice("Moves to and from the places not chosen are left out.")
    edges = flows.movers.positive()
    if not len(edges):
        notice("Nobody moves between the places chosen.")
    return edges


def named_pairs(places: Places, origin: Indices, destination: Indices, **columns: Any) -> pd.DataFrame:
    """A result with a row for each pair: the ids and names of both ends, and the given columns."""
    ids, names = (pd.array(list(labels), dtype="str") for labels in (places.ids, places.names))
    ends = {"origin": ids.take(origin), "origin_name": names.take(origin)}
    ends |= {"destination": ids.take(destination), "destination_name": names.take(destination)}
    return pd.DataFrame(ends | columns)
