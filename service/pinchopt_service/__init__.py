"""The HTTP service, its launcher, its Python client and the command line."""
