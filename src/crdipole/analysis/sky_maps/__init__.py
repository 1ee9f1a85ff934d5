"""The data against their isotropic expectation on the sky: maps and the power spectrum."""
