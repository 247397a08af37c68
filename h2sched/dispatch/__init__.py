"""Turn what a day owes into flows: by the merit order where it is exact, else by the programme."""

from h2sched.contract import Terms
from h2sched.dispatch import merit_order
from h2sched.dispatch.flows import SolverSettings


def needs_futures(terms: Terms) -> bool:
    """Whether anything but the volume ties the plant's intervals, and so its days, together."""
    return terms.matching_rules is not None or not merit_order.is_exact_for(terms.plant)


def needs_solver(terms: Terms, settings: SolverSettings) -> bool:
    return settings.engine == "linopy" or needs_futures(terms)
