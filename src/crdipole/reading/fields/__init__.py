"""From a table to directions, times and energies, in the package's units."""
