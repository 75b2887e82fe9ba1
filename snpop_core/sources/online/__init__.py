"""Public data, fetched when a user asks for it."""
