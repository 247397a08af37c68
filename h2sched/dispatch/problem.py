"""Put a plant's numbers into the formulation, and read flows from its solution."""

import numpy as np

from h2sched.conditions import Conditions
from h2sched.dispatch import merit_order
from h2sched.dispatch.flows import OFF, ON, STANDBY, Dispatch
from h2sched.dispatch.formulation import Layout
from h2sched.dispatch.highs import TOLERANCE
from h2sched.dispatch.midnight import TANK_SLICES
from h2sched.dispatch.operating_points import (
    can_stand_by,
    curve_loads_mw,
    operating_points,
    power_cost,
    power_revenue,
)
from h2sched.dispatch.program import Program, structure_for
from h2sched.plant import Plant, PlantState
from h2sched.quantities import FloatArray, IntArray


def _mass_unit_kg(plant: Plant) -> float:
    """The solver's unit of mass: an hour's full production, which keeps its numbers near 1.

    A large plant takes down to a thousandth of that, so that the tolerance stays under a milligram.
    """
    largest_mw = min(plant.electrolyser_mw, max(plant.wind_mw + plant.solar_mw, 1e-6))
    hourly_kg = largest_mw / plant.mwh_per_kg
    return max(min(hourly_kg, 100), hourly_kg / 1000)


def _deliver_early(hpa_kg: FloatArray, tank_kg: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Send the HPA its hydrogen as soon as the plan can spare it.

    The solver is indifferent to the hour, but a delivery made is safe from a later lull.
    """
    hpa_kg, tank_kg, ahead_kg = hpa_kg.copy(), tank_kg.copy(), 0.0
    for step in range(len(hpa_kg) - 1, 0, -1):
        due_kg = hpa_kg[step] + ahead_kg
        ahead_kg = min(due_kg, tank_kg[step - 1])
        hpa_kg[step] = due_kg - ahead_kg
        tank_kg[step - 1] -= ahead_kg
    hpa_kg[0] += ahead_kg
    return hpa_kg, tank_kg


class Problem:
    """The most market revenue over a row of intervals; nothing is yet owed to the HPA."""

    def __init__(
        self,
        plant: Plant,
        intervals: Conditions,
        intervals_per_day: tuple[int, ...],
        state: PlantState,
    ) -> None:
        self.plant, self.intervals, self.state = plant, intervals, state
        self.points = operating_points(plant, intervals)
        self.unit_kg = _mass_unit_kg(plant)
        _, bands, points = self.points.cost.shape
        layout = Layout(intervals_per_day, bands, points, TANK_SLICES + 1, plant.start_cost > 0)
        self.program = Program(structure_for(layout))
        self._set_production()
        self._set_running_states()
        self._set_hydrogen_flows()
        if not (plant.min_mw or plant.start_cost or bands > 1):
            self.program.integer[:] = False

    def _set_production(self) -> None:
        points, program = self.points, self.program
        program.offset = power_revenue(self.plant, self.intervals, 0 * self.intervals.hours).sum()
        program.set_point_masses(points.possible * points.hydrogen_kg / self.unit_kg)
        program.set_variable("weight", gain=-points.cost * points.possible, upper=points.possible)
        program.set_variable("on", upper=points.possible.any(-1))

    def _set_running_states(self) -> None:
        plant, program = self.plant, self.program
        # Where a start is free there is nothing to stand by for.
        allowed = can_stand_by(plant, self.intervals) & (plant.start_cost > 0)
        standby_cost = power_cost(plant, self.intervals, plant.standby_mw) * allowed
        program.set_variable("standby", gain=-standby_cost, upper=allowed)
        program.set_variable("start", gain=-plant.start_cost, upper=plant.start_cost > 0)
        if plant.start_cost:
            was_warm = float(self.state.running_state != "off")
            for name in ("cold_start", "standby_when_warm"):
                program.set_rows(name, -np.inf, was_warm, first_only=True)

    def _set_hydrogen_flows(self) -> None:
        """Bounds that the balance implies are set too: they spare the dual simplex a phase."""
        plant, program, unit_kg = self.plant, self.program, self.unit_kg
        opening = self.state.tank_kg / unit_kg
        made = plant.max_production_kg(self.intervals) / unit_kg
        level = np.minimum(plant.storage_kg / unit_kg, opening + made.cumsum())
        outflow = made + np.append(opening, level[:-1])
        program.set_variable("level", upper=level)
        program.set_variable("hpa", upper=outflow)
        program.set_rows("hydrogen_balance", opening, opening, first_only=True)
        limit_kg = plant.market_limit_kg_per_day
        limit = np.inf if limit_kg is None else limit_kg / unit_kg
        price = self.intervals.hydrogen_price * unit_kg * (limit > 0)
        program.set_variable("market", gain=price, upper=np.minimum(outflow, limit))
        program.set_rows("market_limit", -np.inf, limit)

    def limit_days(self, least_kg: FloatArray, most_kg: float) -> None:
        """Bound what goes to the HPA on each day."""
        possible_kg = self.plant.max_production_kg(self.intervals).sum() + self.state.tank_kg
        most = np.maximum(min(most_kg, possible_kg), least_kg) / self.unit_kg
        self.program.set_variable("delivered", lower=least_kg / self.unit_kg, upper=most)

    def require(self, least_kg: float, most_kg: float) -> None:
        """Bound the total that goes to the HPA."""
        self.program.set_rows("target", least_kg / self.unit_kg, most_kg / self.unit_kg)

    def keep(self, least_kg: float) -> None:
        """Bound the last level from below."""
        self.program.part("level", self.program.lower)[-1] = least_kg / self.unit_kg

    def value_midnight(self, tank_per_kg: FloatArray, outlet_kg: float, warm_stack: float) -> None:
        """Credit each slice of the tank up to `outlet_kg`, and a stack that is still warm."""
        program, storage_kg = self.program, self.plant.storage_kg
        edges_kg = np.minimum(np.linspace(0, storage_kg, TANK_SLICES + 1), outlet_kg)
        # The rest costs a little, or free power would make it as readily as not.
        gain = np.append(tank_per_kg, -1e-4 * (tank_per_kg[0] or 1)) * self.unit_kg
        sizes = np.diff(edges_kg, append=storage_kg) / self.unit_kg
        program.set_variable("kept", gain=gain * (sizes > 0), upper=sizes)
        program.part("on", program.gain)[-self.points.cost.shape[1] :] += warm_stack
        program.part("standby", program.gain)[-1] += warm_stack

    def kg(self, name: str, values: FloatArray) -> FloatArray:
        """A mass variable's part of a solution, less the solver's dust."""
        mass = self.program.part(name, values)
        return np.where(mass > TOLERANCE / 1000, mass, 0.0) * self.unit_kg

    def revenue_streams(self, values: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Electricity, hydrogen and costs per interval, also where binaries are fractions."""
        plant, intervals, program = self.plant, self.intervals, self.program
        weights = program.part("weight", values).reshape(self.points.cost.shape)
        standby = program.part("standby", values)

        def exported_mwh(conditions: Conditions, load_mw: FloatArray | float) -> FloatArray:
            return merit_order.export_mwh(plant, conditions, load_mw * conditions.hours)

        electricity = intervals.electricity_price * (
            (weights * exported_mwh(intervals[:, None, None], self.points.load_mw)).sum((1, 2))
            + standby * exported_mwh(intervals, plant.standby_mw)
            + (1 - weights.sum((1, 2)) - standby) * exported_mwh(intervals, 0.0)
        )
        without_sales = (
            power_revenue(plant, intervals, 0 * intervals.hours)
            - (weights * self.points.cost).sum((1, 2))
            + standby * program.part("standby", program.gain)
            - plant.start_cost * program.part("start", values)
        )
        hydrogen = self.kg("market", values) * intervals.hydrogen_price
        return electricity, hydrogen, electricity - without_sales

    def flows(self, values: FloatArray) -> Dispatch:
        """The dispatch of a solution whose binaries are whole."""
        hpa_kg, market_kg, tank_kg = (self.kg(name, values) for name in ("hpa", "market", "level"))
        weights = self.program.part("weight", values).reshape(self.points.cost.shape)
        hydrogen_kg = (weights * self.points.hydrogen_kg).sum((1, 2))
        on = hydrogen_kg > TOLERANCE / 1000 * self.unit_kg
        if self.plant.min_mw or self.plant.start_cost:
            on = weights.sum((1, 2)) > 0.5
        standby = self.program.part("standby", values) > 0.5
        states = np.select([on, standby], [ON, STANDBY], OFF)
        hpa_kg, tank_kg = _deliver_early(hpa_kg, tank_kg)
        return self.dispatch_of(states, hydrogen_kg * on, hpa_kg, market_kg, tank_kg)

    def dispatch_of(
        self,
        states: IntArray,
        hydrogen_kg: FloatArray,
        hpa_kg: FloatArray,
        market_kg: FloatArray,
        tank_kg: FloatArray,
    ) -> Dispatch:
        """Add the power flows to a plan for the hydrogen.

        Load is read off the curve. Where power is free the solver may pick a mean of points
        below it; the same hydrogen from less power is then as good, and true to the stack.
        """
        plant, intervals, hours = self.plant, self.intervals, self.intervals.hours
        hydrogen_kg = np.minimum(hydrogen_kg, plant.max_production_kg(intervals))
        corners_mw = curve_loads_mw(plant)
        load_mw = np.interp(hydrogen_kg / hours, plant.flow_kg_per_h(corners_mw), corners_mw)
        electrolyser_mwh = np.minimum(load_mw, plant.usable_mw(intervals)) * hours * (states == ON)
        standby_mwh = plant.standby_mw * hours * (states == STANDBY)
        drawn_mwh = electrolyser_mwh + standby_mwh
        export_mwh = merit_order.export_mwh(plant, intervals, drawn_mwh)
        wind_mwh = plant.wind_mw * intervals.wind_capacity_factor * hours
        solar_mwh = plant.solar_mw * intervals.solar_capacity_factor * hours
        was_off = np.append(self.state.running_state == "off", states[:-1] == OFF)
        return Dispatch(
            wind_mwh=wind_mwh,
            solar_mwh=solar_mwh,
            curtailed_mwh=np.maximum(wind_mwh + solar_mwh - export_mwh - drawn_mwh, 0),
            export_mwh=export_mwh,
            electrolyser_mwh=electrolyser_mwh,
            standby_mwh=standby_mwh,
            hydrogen_kg=hydrogen_kg,
            hpa_kg=hpa_kg,
            market_kg=market_kg,
            tank_kg=np.minimum(tank_kg, plant.storage_kg),
            running_state=states,
            cold_starts=(was_off & (states == ON)).astype(np.float64),
        )
