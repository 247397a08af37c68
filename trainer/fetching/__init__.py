"""Download prices and wind from public services that need no account."""
