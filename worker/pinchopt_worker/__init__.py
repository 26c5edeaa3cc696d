"""The job store, the Celery worker that runs jobs, and the documents that describe them."""
