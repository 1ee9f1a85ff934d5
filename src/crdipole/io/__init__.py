"""Files: event lists and site tables in; skies, fits and tables in and out."""
