"""Putting calibrated values in place of the assumptions."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any, TypeVar

from ...arrays.inputs import Inputs
from ...errors import InputError
from ...messages import listing, notice
from ..parameters import fields_of
from .parameters import COST_TERMS, Assumptions, Parameters

WEIGHTS = [f"weight_{term}" for term in COST_TERMS]
Kind = TypeVar("Kind", bound=Assumptions)


def with_values(assumed: Kind, values: Mapping[str, float]) -> Kind:
    """These assumptions with some of the quantities that can be calibrated changed."""
    changes: dict[str, Any] = {name: values[name] for name in ("size_exponent", "rate") if name in values}
    changes["weights"] = tuple(
        values.get(name, old) for name, old in zip(WEIGHTS, assumed.weights, strict=True)
    )
    if "skill" in values:
        changes["skill"] = (values["skill"],)
    return replace(assumed, **changes)


def with_saved_fit(data: Inputs, parameters: Parameters) -> Parameters:
    """The parameters, with those left at their defaults taken from the fit that they name, if any."""
    if parameters.fit is None:
        return parameters
    options, rows = data.saved(parameters.fit)
    if "calibrate" not in options or len({row.get("period") for row in rows}) > 1:
        raise InputError(
            f"The run {parameters.fit!r} is not one fit of the economic model. "
            "Make one with 'netmig fit economic DB --save NAME'."
        )
    saved: dict[str, Any] = {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in options.items()
        if name in fields_of(Assumptions)
    }
    fitted = with_values(Assumptions(**saved), {row["parameter"]: row["estimate"] for row in rows})
    taken = {
        f.name: getattr(fitted, f.name)
        for f in fields(Assumptions)
        if getattr(parameters, f.name) == f.default != getattr(fitted, f.name)
    }
    notice(f"The fit {parameters.fit!r} supplies {listing(taken, most=20) or 'nothing that was not given'}.")
    return replace(parameters, **taken)
