"""Tables and charts as HTML, within the dashboard or as one file that needs nothing else."""
