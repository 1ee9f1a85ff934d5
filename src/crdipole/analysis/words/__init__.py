"""An analysis as text and tables."""
