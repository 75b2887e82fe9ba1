def at(id, miles, **more):
    """A place so many miles up one road."""
    return {"id": id, "lat": 40 + miles / 69.09, "lon": -100, **more}
