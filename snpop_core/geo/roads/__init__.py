"""Road networks: build a graph from lines, snap locations to it, and find the shortest routes between them.

graph.py defines the terms that these files use: road, edge, node, arc and measure.
"""
