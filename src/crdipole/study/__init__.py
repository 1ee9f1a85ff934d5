"""The study: its config, its jobs, and the summaries and the comparison that they lead to."""
