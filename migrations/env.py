"""Run by Alembic, inside the locked transaction that `h2sched migrate` opens."""

from alembic import context

context.configure(connection=context.config.attributes["connection"], transactional_ddl=True)
context.run_migrations()
