from typing import Annotated, Any

from fastapi import Header, Query, Response

from h2sched.base.dates import Date
from h2sched.base.quantities import Record
from h2sched.contract import Contract
from service.access.gates import Admin, Viewer
from service.contracts import store
from service.contracts.store import StoredContract
from service.web.answers import json_answer
from service.web.bodies import JsonBody, parse
from service.web.descriptions import api_router, guarded, takes_json
from service.web.parameters import ContractPath, CurrentRuntime

router = api_router("contracts")


class ContractRequest(Contract):
    """A contract. It needs `volume_kg` or `volumes_kg`.

    `id`, `updated_at`, `updated_by`, `warnings`, `earlier_terms` and `earlier_certification` are
    ignored, so that a contract can be read, edited and sent back.
    """

    id: str | None = None
    updated_at: str | None = None
    updated_by: str | None = None
    warnings: list[str] | None = None
    earlier_terms: list[dict[str, Any]] | None = None
    earlier_certification: list[dict[str, Any]] | None = None


class AmendmentQuery(Record):
    """It refuses unknown names: a misspelt one must not rewrite closed periods."""

    effective_from: Date | None = None
    """Periods that end before this day keep the terms they have, and such calendar months their
    certification. Left out, changed terms hold for every period, and `warnings` name the closed
    ones that change."""


IfMatch = Annotated[
    str | None,
    Header(description="The `ETag` that was read. The request fails if there is a newer one."),
]
_TAGGED = {"headers": {"ETag": {"description": "For `If-Match`.", "schema": {"type": "string"}}}}


@router.put(
    "/contracts/{contract_id}",
    response_model=StoredContract,
    responses={
        200: _TAGGED,
        201: {"model": StoredContract, "description": "Created.", **_TAGGED},
        **guarded(409, 412, 413),
    },
    openapi_extra=takes_json(ContractRequest),
)
def save_contract(
    runtime: CurrentRuntime,
    caller: Admin,
    contract_id: ContractPath,
    query: Annotated[AmendmentQuery, Query()],
    body: JsonBody,
    if_match: IfMatch = None,
) -> Response:
    """Create a contract or replace it whole. Plans already made stay as they are."""
    contract = parse(ContractRequest, body)
    stored, new = store.save_contract(
        runtime, caller, contract_id, contract, query.effective_from, if_match
    )
    return json_answer(stored, 201 if new else 200, {"ETag": stored.etag})


@router.get("/contracts", response_model=list[StoredContract], responses=guarded())
def list_contracts(runtime: CurrentRuntime, caller: Viewer) -> Response:
    """Every contract that the key may see, by id."""
    return json_answer(store.list_contracts(runtime, caller))


@router.get(
    "/contracts/{contract_id}",
    response_model=StoredContract,
    responses={200: _TAGGED, **guarded(404)},
)
def get_contract(runtime: CurrentRuntime, caller: Viewer, contract_id: ContractPath) -> Response:
    """One contract, with its plant, controller and model."""
    stored = store.get_contract(runtime, caller, contract_id)
    return json_answer(stored, headers={"ETag": stored.etag})


@router.delete("/contracts/{contract_id}", status_code=204, responses=guarded(404, 409, 412))
def delete_contract(
    runtime: CurrentRuntime, caller: Admin, contract_id: ContractPath, if_match: IfMatch = None
) -> None:
    """Delete a contract whose ledger is empty."""
    store.delete_contract(runtime, caller, contract_id, if_match)
