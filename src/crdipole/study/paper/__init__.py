"""The paper's tables, and the comparison with its numbers."""
