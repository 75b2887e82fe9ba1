"""Which ground a hurricane makes unsafe: evacuation zones, or a stand-in for them."""
