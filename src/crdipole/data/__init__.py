"""Events and counts, made ready to fit."""
