"""A claim as it is `written`: its `names`, its `scope`, and where its formulas are defined."""
