"""Who is asking, and whether they may."""

from dataclasses import dataclass
from typing import Literal, get_args

from service.refusals import Forbidden

Role = Literal["viewer", "operator", "admin"]
ROLES: tuple[Role, ...] = get_args(Role)
"""Each may do all that those before it may."""


@dataclass(frozen=True)
class Caller:
    name: str
    role: Role
    contract_id: str | None = None
    """The one contract that the key is held to."""

    def has_role(self, role: Role) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)

    def authorise(self, role: Role, contract_id: str | None = None) -> None:
        if not self.has_role(role):
            raise Forbidden(
                f"the key {self.name} has the role {self.role}; this needs a key with the role "
                f"{' or '.join(ROLES[ROLES.index(role) :])}"
            )
        if contract_id and self.contract_id not in (None, contract_id):
            raise Forbidden(
                f"the key {self.name} is held to the contract {self.contract_id}; "
                f"use a key for {contract_id}"
            )


LOCAL = Caller("(local)", "admin")
"""Whoever is on the service's own machine while no key exists. No key can have this name."""
