"""A turbine's output at a wind speed, from the curves that come with windpowerlib."""

from functools import cache
from importlib.resources import files

import numpy as np
import pandas as pd

from h2sched.base.errors import InputError
from h2sched.base.quantities import FloatArray
from h2sched.readers.table import key, quoted

OPEN_LAND_SHEAR = 1 / 7
"""Hellmann's exponent for open land, and windpowerlib's default."""
_CUT_OUT_M_S = 25.0
_LOWEST_CUT_OUT_M_S = 20.0


@cache
def _library(name: str) -> pd.DataFrame:
    # Read directly, because windpowerlib's own loader makes calls that pandas has deprecated.
    with (files("windpowerlib") / "oedb" / f"{name}.csv").open("rb") as file:
        return pd.read_csv(file, index_col="turbine_type")


def turbine_curve(turbine: str) -> tuple[FloatArray, FloatArray]:
    """Wind speeds in m/s, and the share of its rated power that the turbine gives at each."""
    curves = _library("power_curves")
    names = {key(name): name for name in curves.index}
    if key(turbine) not in names:
        raise InputError(
            f"unknown turbine {quoted(turbine)}; give one of {', '.join(names.values())}",
            "--turbine",
        )
    curve = curves.loc[[names[key(turbine)]]].dropna(axis=1)
    speeds, watts = curve.columns.to_numpy(np.float64), curve.to_numpy(np.float64)[0]
    # Some curves stop once they reach full power, which would leave a gale with no output.
    if speeds[-1] < _LOWEST_CUT_OUT_M_S:
        speeds, watts = np.append(speeds, _CUT_OUT_M_S), np.append(watts, watts[-1])
    rated_watts = _library("turbine_data")["nominal_power"][names[key(turbine)]]
    return speeds, np.minimum(watts / rated_watts, 1)


def capacity_factor(speeds_m_s: FloatArray, turbine: str) -> FloatArray:
    """For one turbine with no losses, at hub height."""
    from windpowerlib.power_output import power_curve

    return np.asarray(power_curve(speeds_m_s, *turbine_curve(turbine)), dtype=np.float64)


def at_height(speeds_m_s: FloatArray, from_m: float, to_m: float, exponent: float) -> FloatArray:
    from windpowerlib.wind_speed import hellman

    return np.asarray(hellman(speeds_m_s, from_m, to_m, hellman_exponent=exponent), np.float64)
