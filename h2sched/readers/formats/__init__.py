"""From a file's bytes to tables, one module to a format."""
