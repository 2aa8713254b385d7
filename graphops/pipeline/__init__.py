"""ingest -> degrees -> initialize -> iterate -> evaluate -> write.

``graphops.cluster`` calls the stages directly, and the Prefect flow calls them as tasks.
"""
