"""Work out which land a hurricane makes unsafe, from evacuation zones, surge maps or an estimate."""
