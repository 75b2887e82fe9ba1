"""A road network: its graph, where places join it, and the routes between them."""
