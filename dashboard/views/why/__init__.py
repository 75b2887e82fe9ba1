"""The pages that analyze the plan, such as its value, the capital plan, and what happens if a shelter closes."""
