"""The Operations view: the emergency manager decides, and snpop does the arithmetic."""
