"""The edges that the analyses of a network's structure work on."""

from ..arrays.pairs import Flows, Pairs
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
