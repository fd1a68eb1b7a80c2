"""Fits as version 0.1.0 pickled them. It kept no points, and so no residuals and no range."""

from __future__ import annotations

import math
from typing import NamedTuple, NoReturn

from ..fitting.curves import Polynomial
from ..fitting.fitted import TOO_MUCH_SCATTER, Fit, LineFit
from ..operands import strip
from ..units import Unit
from .state import State

_STANDARD_DEVIATIONS = 4  # of chi2 above its mean, from which that version's table had a remark


class Line(NamedTuple):
    centre: float
    y_unit: Unit

    def predict(self) -> None:
        """The pickle holds this method, bound. Only the line behind it is read."""


class FirstFit(Fit):
    @staticmethod
    def _upgraded(fields: State) -> State:
        if "_curve_at" not in fields:
            return fields
        fields = dict(fields)
        curve, by_scatter = fields.pop("_curve_at").__self__, fields.pop("_by_scatter")
        dof, is_line = fields["dof"], isinstance(curve, Line)
        most = dof + _STANDARD_DEVIATIONS * math.sqrt(2 * dof)
        return fields | {
            "residuals": None,
            "r_squared": math.nan,
            "_x_range": None,
            "_scatter": None,
            "_y_unit": curve.y_unit if is_line else curve._y_unit,
            "_curve": Polynomial(1) if is_line else curve,
            "_own": [strip(param)[0] for param in fields["params"]],
            "_remark": TOO_MUCH_SCATTER * bool(dof and not by_scatter and fields["chi2"] > most),
        }

    def _refuse(self, *args: object, **kwargs: object) -> NoReturn:
        raise ValueError(
            "this fit was stored by uncnum 0.1.0, which kept neither its range nor its weights: "
            "fit the data again to invert it, or to predict a new reading"
        )

    invert = _new_scatter = _refuse


class FirstLineFit(FirstFit, LineFit):
    pass
