"""`h2sched keys`."""

import sys
from typing import Annotated

import typer

from service.access.callers import Role

keys = typer.Typer(
    no_args_is_help=True,
    help="Create, list and revoke API keys.\n\nExample: h2sched keys create scada --role operator",
)
Name = Annotated[str, typer.Argument(metavar="NAME", help="Recorded with each write of the key.")]


@keys.command("create")
def create(
    name: Name,
    role: Annotated[
        Role,
        typer.Option(
            help="A viewer reads; an operator also plans, meters and backtests; an admin also "
            "changes contracts and models."
        ),
    ],
    contract: Annotated[
        str | None, typer.Option(metavar="ID", help="Restrict the key to this contract.")
    ] = None,
) -> None:
    """Print a new key, this once. From the first key on, every request needs one.

    Example: h2sched keys create scada --role operator --contract plant-a
    """
    from service.access.keys import create_key
    from service.contracts.lookup import stored_account
    from service.startup import command_runtime, prepare_database

    with command_runtime() as runtime:
        prepare_database(runtime)
        print(create_key(runtime, name, role, contract))
        print(
            f"Stored in {runtime.database.address}. Send it as `Authorization: Bearer KEY`; "
            "it cannot be shown again.",
            file=sys.stderr,
        )
        with runtime.database.reading() as connection:
            if contract and not stored_account(connection, contract, lock=False):
                print(f"Warning: there is no contract {contract} yet.", file=sys.stderr)


@keys.command("list")
def list_(
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")] = False,
) -> None:
    """List the keys, revoked ones too.

    Example: h2sched keys list
    """
    from pydantic_core import to_json
    from rich.console import Console
    from rich.table import Column, Table

    from service.access.keys import list_keys
    from service.startup import command_runtime, prepare_database

    with command_runtime() as runtime:
        prepare_database(runtime)
        found = list_keys(runtime)
    if as_json:
        print(to_json(found, indent=2).decode())
    elif not found:
        print("There are no keys, so the service answers loopback only.")
    else:
        headers = ("name", "role", "contract", "created (UTC)", "revoked (UTC)")
        table = Table(*(Column(header, overflow="fold") for header in headers), box=None)
        for key in found:
            times = [f"{t:%Y-%m-%d %H:%M}" if t else "" for t in (key.created_at, key.revoked_at)]
            table.add_row(key.name, key.role, key.contract_id or "(all)", *times)
        Console().print(table)


@keys.command("revoke")
def revoke(name: Name) -> None:
    """Revoke a key, on every replica at once.

    Example: h2sched keys revoke scada
    """
    from service.access.keys import revoke_key
    from service.startup import command_runtime, prepare_database

    with command_runtime() as runtime:
        prepare_database(runtime)
        revoke_key(runtime, name)
    print(f"Revoked {name}.")
