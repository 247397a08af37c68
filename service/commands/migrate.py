"""`h2sched migrate`."""


def migrate() -> None:
    """Bring the database to this release's schema, and register H2SCHED_BOOTSTRAP_KEY if set.

    Example: H2SCHED_DATABASE_URL=postgresql://h2sched@localhost/h2sched h2sched migrate
    """
    from service.database.schema import revisions
    from service.startup import command_runtime, prepare_database

    with command_runtime() as runtime:
        for line in prepare_database(runtime):
            print(line)
        print(f"{runtime.database.address} is at revision {revisions()[-1]}.")
