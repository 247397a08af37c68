"""The rules and perfect foresight, written from the regulations with none of the product's code."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog

KG_PER_MWH = 1000 / 57.6


def is_low(frame):
    allowance = frame.get("allowance_price", np.nan)
    return (frame["electricity_price"] <= 20) | (frame["electricity_price"] < 0.36 * allowance)


def unmatched_mwh_by_month(frame, matching):
    """`frame` has an hour to a row, with its `month`, `generated` and `drawn`."""

    def of_month(hours):
        if matching == "month":
            return max(hours.drawn.sum() - hours.generated.sum(), 0)
        own = np.minimum(hours.drawn, hours.generated)
        waived = min((hours.drawn - own)[is_low(hours)].sum(), (hours.generated - own).sum())
        return hours.drawn.sum() - own.sum() - waived

    return pd.Series({month: of_month(hours) for month, hours in frame.groupby("month")})


def best_firm_flow(frame, matching, wind_mw=3, solar_mw=1):
    """Revenue and missed kg of 10 kg/h, from 1 MW with 1 MW of import at 15 and a 720 kg tank."""
    count, price = len(frame), frame["electricity_price"].to_numpy()
    one, none = sparse.eye(count), sparse.csr_array((count, count))
    months = sparse.csr_array(pd.get_dummies(frame["month"]).to_numpy(float).T)
    # The columns are generated, drawn, exported, imported, tank and missed.
    power = sparse.hstack([one, -one, -one, one, none, none])
    hydrogen = sparse.hstack(
        [none, KG_PER_MWH * one, none, none, sparse.eye(count, k=-1) - one, one]
    )
    lack = sparse.hstack([-one, one, none, none, none, none]).tocsr()
    rows = [months @ lack, lack[np.flatnonzero(~is_low(frame) & (matching == "hour"))]]
    available = wind_mw * frame["wind_capacity_factor"] + solar_mw * frame["solar_capacity_factor"]
    most = np.concatenate([available, *(np.full(count, top) for top in (1, np.inf, 1, 720, 10))])
    cash = np.concatenate([0 * price, 0 * price, price, -price - 15, 0 * price, 0 * price])
    missed = np.repeat([0, 0, 0, 0, 0, 1], count)
    found = linprog(
        1e4 * missed - cash,
        A_ub=sparse.vstack(rows),
        b_ub=np.zeros(sum(part.shape[0] for part in rows)),
        A_eq=sparse.vstack([power, hydrogen]),
        b_eq=np.repeat([0, 10], count),
        bounds=np.c_[np.zeros(len(most)), most],
    )
    return cash @ found.x, missed @ found.x
