"""Commands that make new data from what a file holds: larger places, and flows from stocks."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .options import db_argument, opened, periods_option, prints_table, replace_option, where_option

if TYPE_CHECKING:
    import pandas as pd


@click.command()
@db_argument
@click.argument("out", type=click.Path(dir_okay=False, path_type=Path))
@click.option(
    "--by", metavar="COLUMN", help="The column of nodes, or of the lookup table, that gives the group."
)
@click.option("--lookup", metavar="FILE", help="A table with the columns id and group.")
@click.option("--names", metavar="COLUMN", help="The column that gives each group's name.")
@click.option("--sum", metavar="NAME", multiple=True, help="Add up this column or variable too.")
@click.option("--mean", metavar="NAME", multiple=True, help="Average this one, weighted by population.")
@click.option("--run", metavar="NAME", multiple=True, help="Roll up this run too.")
@click.option("--keep-unmatched", is_flag=True, help="Keep places that have no group as they are.")
@where_option
@replace_option
@prints_table
def aggregate(db: Path, out: Path, **options: Any) -> pd.DataFrame:
    """Roll the network up to larger places, in a new file.

    Prints each table's total before and after.

    \b
    Example:
      netmig aggregate counties.duckdb states.duckdb --by state
    """
    from netmig.reshaping.aggregating import aggregate, totals

    with opened(db) as database, aggregate(database, out, **options) as result:
        return totals(database, result)


@click.command("estimate-flows")
@db_argument
@click.option(
    "--method",
    type=click.Choice(["difference", "reverse", "accounting", "pseudo-bayes"]),
    default="accounting",
    show_default=True,
    help="Stock differencing, with falls as nothing or as return; or demographic accounting, with the fewest "
    "moves or with more.",
)
@click.option("--births", metavar="NAME", help="The node values that count births.")
@click.option("--deaths", metavar="NAME", help="The node values that count deaths.")
@click.option("--per-1000", is_flag=True, help="Births and deaths are yearly rates per 1,000 people.")
@periods_option("The periods of stocks to use: A,B or A..B.  [default: all]")
@where_option
@click.option("--write", is_flag=True, help="Store the flows in the file, and print only their totals.")
@replace_option
@prints_table
def estimate_flows(db: Path, **options: Any) -> pd.DataFrame:
    """Estimate flows from the stocks of successive periods.

    \b
    Example:
      netmig estimate-flows world.duckdb --write
    """
    from netmig.reshaping.estimating import estimate_flows

    with opened(db, write=options["write"]) as database:
        flows = estimate_flows(database, **options)
    if not options["write"]:
        return flows
    return flows.groupby("period", sort=False)["count"].agg(corridors="size", movers="sum").reset_index()


COMMANDS: list[click.Command] = [aggregate, estimate_flows]
