"""The service's subcommands. Each imports the service only when it runs."""
