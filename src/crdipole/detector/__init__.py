"""What an observatory sees."""
