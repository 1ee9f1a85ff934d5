"""The whole analysis of a real event list: fits, harmonics and checks, in bins of energy."""
