"""The plan of a study's jobs, and what runs them."""
