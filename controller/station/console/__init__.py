"""The live console, the HTTP API under it, and the printable pages."""
