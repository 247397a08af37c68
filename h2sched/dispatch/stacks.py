"""The components of the programme that turn power into hydrogen."""

import numpy as np

from h2sched.base.quantities import FloatArray
from h2sched.dispatch.builder import Builder
from h2sched.dispatch.case import Case
from h2sched.dispatch.expression import Expression
from h2sched.dispatch.operating_points import most_on_standby
from h2sched.dispatch.timeline import NONE

_START_SPARED = 0.75
"""The share of a start that a warm stack spares a day whose hours have no order. The rest stands
for its wait on standby, and for a lull that cools it. It compounds for each further day."""
_WARM_DAYS = 8


def add_electrolyser(model: Builder, case: Case) -> None:
    """Power becomes hydrogen: in proportion, or else at a weighted sum of operating points.

    The weights in each band of the curve add up to the number of stacks that run in it.
    """
    plant, timeline, spans = case.plant, case.timeline, case.timeline.step_span
    if plant.is_proportional:
        load = model.variable("electrolyser_mwh", spans, upper=case.most_load_mwh)
        model.define("hydrogen_kg", 1 / plant.mwh_per_kg * load)
        model.take("power", load)
        return
    in_service = plant.stacks_in_service(timeline.steps.availability)
    points, stacks = case.points, np.ceil(in_service)
    count, bands, corners = points.possible.shape
    step, most = np.arange(count).repeat(corners), stacks[:, None, None] * points.possible
    ons, loads, yields = [], [], []
    for band in range(bands):
        own = most[:, band]
        on = model.variable(f"on_{band}", spans, upper=own.max(-1), integer=timeline.step_decided)
        weight = model.variable(f"weight_{band}", spans[step], upper=own.ravel())
        model.constrain(f"weights_{band}", model.summed(weight, step, count) - on, equals=0)
        made = model.summed(points.hydrogen_kg[:, band].ravel() * weight, step, count)
        ons.append(on)
        loads.append(model.summed(points.energy_mwh[:, band].ravel() * weight, step, count))
        yields.append(model.define(f"hydrogen_{band}_kg", made))
    on = model.define("stacks_on", sum(ons[1:], ons[0]))
    load = model.define("electrolyser_mwh", sum(loads[1:], loads[0]))
    model.define("hydrogen_kg", sum(yields[1:], yields[0]))
    model.take("power", load)
    model.constrain("in_service", on, at_most=stacks, where=most.any(-1).sum(-1) > 1)
    # One of several stacks may be in service with a part of itself.
    in_part = (in_service > 1) & (in_service < stacks)
    model.constrain("load_in_service", load, at_most=case.most_load_mwh, where=in_part)


def add_standby_and_starts(model: Builder, case: Case) -> None:
    """A warm stack is on or on standby. Warming one up is a start, and standby cannot do that.

    Hours that have no order pay for one start, if a stack that is cold runs in their first days.
    """
    plant, timeline, spans = case.plant, case.timeline, case.timeline.step_span
    if not plant.start_cost:
        return
    steps, ordered = timeline.steps, timeline.ordered
    standby = model.variable(
        "stacks_on_standby",
        spans,
        upper=most_on_standby(plant, steps) * ordered,
        integer=timeline.step_decided,
    )
    standby_mwh = plant.standby_mw / plant.stacks * steps.hours * standby
    model.take("power", model.define("standby_mwh", standby_mwh))
    warm = model.define("warm_stacks", model["stacks_on"] + standby)

    # A future's steps share one count of starts, and all follow the last interval before them.
    each, branch = np.arange(len(ordered)), timeline.branch[spans]
    firsts = np.where(ordered, each, branch.searchsorted(branch))
    lasts = np.append(timeline.stage.searchsorted(np.arange(len(timeline.span)), "right") - 1, NONE)
    before = lasts[timeline.previous[timeline.stage[firsts]]]
    middle = (timeline.day + timeline.stop + 1)[spans] / 2
    waited = np.where(ordered, 0, middle - timeline.day[spans[firsts]])
    counted = (waited <= _WARM_DAYS) & (timeline.step_weight > 0)
    own = counted & (firsts == each)
    paid = model.variable("cold_starts", spans, upper=1.0 * plant.stacks * own)
    starts = _START_SPARED ** -np.minimum(waited, _WARM_DAYS) * model.at(paid, firsts)
    was_warm = model.at(warm, before)
    opening = np.where(before == NONE, float(case.state.warm_count(plant)), 0.0)
    in_service = np.ceil(steps.availability * plant.stacks - 1e-12)
    model.constrain("one_state", warm, at_most=in_service, where=ordered)
    model.constrain("cold_start", warm - was_warm - starts, at_most=opening, where=counted)
    model.constrain("standby_when_warm", standby - was_warm, at_most=opening, where=ordered)


def add_batches(model: Builder, case: Case) -> None:
    """`accounted = today's delivery + the rest`, where the rest is what some intervals can make."""
    if case.commitment("batches") is None:
        return
    plant, timeline, today = case.plant, case.timeline, case.timeline.span[:1]
    hours = float(timeline.steps.hours[0])
    rest = model.variable("rest_kg", today, upper=np.inf)
    count = model.variable("rest_batches", today, upper=np.inf, integer=True)
    full_kg = plant.full_load_kg_per_h / plant.stacks * hours
    model.constrain("least_rest", rest - plant.smallest_batch_kg(hours) * count, at_least=0)
    model.constrain("most_rest", rest - full_kg * count, at_most=0)
    decided = np.where(timeline.span_decided[timeline.span], 0, NONE)
    model.define("accounted_kg", model.summed(model["hpa_kg"], decided, 1) + rest)


def add_cheap_power_limits(model: Builder, case: Case) -> None:
    """A stack that is partly on may use only that part of the power which is cheap.

    This rules out no plan. Without it the relaxation would run a fraction of the stack on all of
    the surplus or all of the sun, and lie further from what can really be earned.
    """
    plant, weather = case.plant, case.timeline.steps
    if plant.is_proportional:
        return
    on, export, load = model["stacks_on"], model["export_mwh"], model["electrolyser_mwh"]
    for other_source in filter(model.has, ("import_mwh", "discharge_mwh")):
        load = load - model[other_source]
    generation_mwh = plant.generation_mw(weather) * weather.hours
    limit_mwh = weather.hours * (plant.export_limit_mw or 0.0)
    solar_mwh = plant.solar_mw * weather.solar_capacity_factor * weather.hours
    from_sun = load - model["wind_used_mwh"]

    def limit(name: str, used: Expression, while_on_mwh: FloatArray, mwh: FloatArray) -> None:
        per_stack = np.maximum(while_on_mwh, 0) * on
        model.constrain(name, used - per_stack, at_most=mwh, where=case.timeline.ordered)

    sunny = plant.solar_mw * plant.wind_cost_per_mwh > 0
    if plant.import_limit_mw and plant.generation_on_site:
        limit("own", load, generation_mwh, 0 * limit_mwh)
    if plant.export_limit_mw:
        limit("surplus", load + export, generation_mwh - limit_mwh, limit_mwh)
    if sunny:
        limit("sun", from_sun, solar_mwh, 0 * limit_mwh)
    if sunny and plant.export_limit_mw:
        spare_mwh = solar_mwh - limit_mwh
        limit("spare_sun", from_sun + export, spare_mwh, np.minimum(solar_mwh, limit_mwh))


def add_counts(model: Builder, case: Case) -> None:
    """Count a day's intervals in each band, and its starts, in integers.

    This rules out no plan. On a day of equal prices, branching on one interval only moves the
    fraction to its twin, whereas branching on a count settles them all.
    """
    timeline = case.timeline
    if case.plant.is_proportional or timeline.span_decided.sum() != 1:
        return
    today, most = np.where(timeline.step_decided, 0, NONE), timeline.intervals * case.plant.stacks
    names = [f"on_{band}" for band in range(case.points.possible.shape[1])]
    for name in filter(model.has, (*names, "cold_starts")):
        count = model.variable(f"{name}_count", timeline.span[:1], upper=most, integer=True)
        model.constrain(f"{name}_total", model.summed(model[name], today, 1) - count, equals=0)
