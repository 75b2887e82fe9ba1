"""Import maps of evacuation zones."""
