"""Whether a fit's assumptions hold."""
