"""Gravity, radiation, extended radiation and intervening opportunities, each under four constraints."""

from ...arrays.inputs import Inputs
from ..model import Fit, Model
from .estimation import estimate
from .parameters import FitParameters, Parameters
from .preparing import prepare


def _flows(data: Inputs) -> object:
    return data.periods("flows") or data.flows()


def _space(data: Inputs) -> object:
    return data.space()


MODEL = Model(
    summary="One period of flows under gravity, radiation or intervening opportunities.",
    example="us.duckdb --constraint production --decay exponential --name gravity",
    parameters=Parameters,
    prepare=prepare,
    needs=(_flows, _space),
    fit=Fit(
        summary="Fit gravity or a static law by Poisson pseudo-likelihood, with robust standard errors.",
        example="us.duckdb --constraint doubly --decay power --period 2023",
        parameters=FitParameters,
        estimate=estimate,
    ),
)
