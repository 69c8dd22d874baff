"""The tests that tell an equilibrium, a cycle, a torus and chaos apart."""
