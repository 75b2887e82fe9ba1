"""Maps of evacuation zones."""
