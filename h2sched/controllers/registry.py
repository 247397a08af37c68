"""The controllers by name."""

from __future__ import annotations

from typing import TYPE_CHECKING

from h2sched.base.errors import InputError
from h2sched.contract import Control, ControllerName
from h2sched.controllers.bflc import Bflc
from h2sched.controllers.protocol import Controller
from h2sched.controllers.reservation import Reservation
from h2sched.controllers.steady import Steady
from h2sched.plant import Plant

if TYPE_CHECKING:
    from h2sched.model import Model

CONTROLLERS: dict[ControllerName, type[Controller]] = {
    "steady": Steady,
    "bflc": Bflc,
    "reservation": Reservation,
}


def controllers_of(model: Model) -> tuple[ControllerName, ...]:
    """Those whose part the model has."""
    parts = {name: kind.model_part for name, kind in CONTROLLERS.items()}
    return tuple(name for name, part in parts.items() if part is None or getattr(model, part))


def controller_for(
    name: ControllerName, plant: Plant, control: Control, model: Model
) -> Controller:
    if name not in model.controllers:
        raise InputError(
            f"model {model.version} has no {name} controller; choose "
            f"{' or '.join(model.controllers)}, or train a model that has it",
            "controller",
        )
    return CONTROLLERS[name].from_model(model, plant, control.exchange_rate)
