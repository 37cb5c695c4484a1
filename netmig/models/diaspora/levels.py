"""Adding pairs up to any level of a hierarchy of places."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...arrays.inputs import Inputs
from ...arrays.pairs import ENDS, Pairs
from ...arrays.types import Floats, Indices
from ...errors import InputError
from ...messages import notice

TOTAL = "total"


@dataclass(frozen=True)
class Key:
    """One column of a grouping: a label for each place, applied to one end of a pair."""

    end: str
    labels: Sequence[str | None]

    def codes(self) -> Indices:
        """Each place's rank among the labels. Places without one come last, together."""
        ranks = {label: rank for rank, label in enumerate(sorted(set(filter(None, self.labels))))}
        return np.array([ranks.get(label or "", len(ranks)) for label in self.labels])


@dataclass(frozen=True)
class Sums:
    """One row for each group."""

    #: The groups' labels, by column.
    labels: dict[str, list[str | None]]
    #: The sums of each set of pairs.
    values: list[Floats]


@dataclass(frozen=True)
class Level:
    """A grouping of pairs. With no keys, it is the grand total."""

    keys: dict[str, Key] = field(default_factory=dict)

    def sums(self, *sets: Pairs) -> Sums:
        """Each set's sum in every group that any of them touches, in the order of the labels."""
        ends = {end: np.concatenate([getattr(pairs, end) for pairs in sets]) for end in ENDS}
        group = np.zeros(len(ends["origin"]), dtype=np.int64)
        for key in self.keys.values():
            # Ranking again after each key keeps the combined code small.
            group = np.unique(
                group * (len(key.labels) + 1) + key.codes()[ends[key.end]], return_inverse=True
            )[1]
        member = np.unique(group, return_index=True)[1]
        parts = np.split(group, np.cumsum([len(pairs) for pairs in sets])[:-1])
        return Sums(
            {name: [key.labels[place] for place in ends[key.end][member]] for name, key in self.keys.items()},
            [
                np.bincount(part, p.value, len(member)).astype(float)
                for part, p in zip(parts, sets, strict=True)
            ],
        )


def read_level(data: Inputs, by: Sequence[str], pairs: Pairs | None = None) -> Level:
    """The level named by ``origin``, ``destination``, ``total``, or columns of nodes.

    A column describes the destination, unless it is written ``origin.COLUMN``. Places of ``pairs`` that it
    leaves blank get a notice.
    """
    if list(by) == [TOTAL]:
        return Level()
    if not by or TOTAL in by:
        raise InputError("by takes origin, destination and columns of nodes, or total alone.")
    keys = {}
    for name in by:
        end, _, column = name.partition(".")
        if end not in ENDS:
            end, column = "destination", name
        key = Key(end, data.labels(column) if column else data.places.ids)
        keys[f"{end}_{column}" if column and column != name else name] = key
        used = np.unique(getattr(pairs, end)) if pairs else ()
        if blank := [place for place in used if not key.labels[place]]:
            notice(f"{column} is blank for {data.places.describe(np.array(blank))}, which form one group.")
    return Level(keys)
