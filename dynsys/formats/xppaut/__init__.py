"""XPPAUT's `.ode` files, with the meaning that XPPAUT gives them."""
