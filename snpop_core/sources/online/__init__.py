"""Download public data when a user asks for it."""
