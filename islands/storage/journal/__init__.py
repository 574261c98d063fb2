"""The journal: each costly evaluation, on disk as soon as it ends. docs/run-folder.md states its format."""
