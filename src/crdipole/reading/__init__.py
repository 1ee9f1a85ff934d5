"""Users' files in: event lists, maps and a site's tables."""
