"""The trainer's subcommands of `h2sched`."""
