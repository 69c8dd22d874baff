"""The diagram of a delay equation: that of an ODE with ever more nodes, until two agree.

`climbing` chooses the nodes, `agreement` compares two diagrams, `reporting` leaves only what is the model's,
and `starts` carries a start from one number of nodes to another.
"""
