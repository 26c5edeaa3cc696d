"""The HTTP API: thin FastAPI routes over the job store and the library."""
