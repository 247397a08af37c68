"""The HTTP service: routes, ledger, jobs and dashboard."""
