"""The package's own files: skies, fits, tables and their format version."""
