"""Folders, locks and checksums on a disk or an object store. It knows nothing of graphs."""
