"""Solutions of flows with switches and events.

Each holds its modes, and so solves smooth equations that carry on a little beyond the switching surfaces.
Its `clearance` turns negative there, which ends a path. An `itinerary` lists a cycle's pieces.
"""
