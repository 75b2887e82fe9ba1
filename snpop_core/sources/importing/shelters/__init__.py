"""Read what a shelter list says about each building: capacity, wind rating, surge zone, status and groups served."""
