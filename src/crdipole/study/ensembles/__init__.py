"""Ensembles of simulated skies: drawn, fitted and summarised."""
