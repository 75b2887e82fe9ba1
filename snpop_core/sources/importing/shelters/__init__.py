"""What a list says of each building: its places, its rating, and whether it is a school."""
