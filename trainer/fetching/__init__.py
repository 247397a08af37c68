"""Download prices and weather from public services that need no account."""
