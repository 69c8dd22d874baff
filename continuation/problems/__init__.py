"""What can be followed in one parameter: `equilibria` and `orbits`, under the contract of `problem`."""
