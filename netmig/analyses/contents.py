"""What a file holds."""

import pandas as pd

from ..messages import counted, listing
from ..store.database import Database
from ..store.periods import periods_of
from ..store.schema import NODE_COLUMNS


def info(database: Database) -> pd.DataFrame:
    """The file at a glance, as rows of ``item`` and ``value``."""
    items = dict(database.execute("SELECT key, value FROM meta ORDER BY key <> 'name', key").fetchall())
    (places, located, peopled, shaped), *_ = database.execute(
        "SELECT count(*), count(coalesce(lat, x)), count(population), count(geometry) FROM nodes"
    ).fetchall()
    items["nodes"] = (
        f"{counted(places, 'place')}: {located:,} with coordinates, {peopled:,} with a population, "
        f"{shaped:,} with a boundary"
    )
    if extra := [name for name in database.columns("nodes") if name not in NODE_COLUMNS]:
        items["node columns"] = listing(extra, most=12)
    for table in ("populations", "flows", "stocks", "node_values", "pair_values"):
        if labels := [period.label for period in periods_of(database, table)]:
            span = (
                listing(labels) if len(labels) < 3 else f"{len(labels)} periods, {labels[0]} to {labels[-1]}"
            )
            items[table] = f"{counted(database.scalar(f'SELECT count(*) FROM {table}'), 'row')}; {span}"
            if table.endswith("values"):
                variables = database.column(f"SELECT DISTINCT variable FROM {table} ORDER BY 1")
                items[table] += f"; {listing(variables, most=12)}"
            if table == "flows":
                movers = "SELECT sum(count) FROM flows WHERE period = ? AND origin <> destination"
                items["movers"] = f"{database.scalar(movers, labels[-1:]) or 0:,.0f} in {labels[-1]}"
    items["runs"] = f"{database.scalar('SELECT count(*) FROM runs'):,}"
    return pd.DataFrame({"item": list(items), "value": list(items.values())})


def runs(database: Database) -> pd.DataFrame:
    """Every stored run with its provenance, oldest first."""
    return database.frame(
        """
        SELECT run, model, kind, replicates, seed, created_at::TIMESTAMP(0) AS created_at, sweep, parameters,
               selection, thinning, netmig_version, input_digest
        FROM runs ORDER BY runs.created_at, run
        """
    )
