"""Statistics on a table of runs. Nothing here imports JAX."""
