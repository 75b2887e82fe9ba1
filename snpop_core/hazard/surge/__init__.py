"""Which ground a hurricane makes unsafe: by zones, surge maps, or a guess."""
