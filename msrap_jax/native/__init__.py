"""What a CPU needs: a C++ twin for each hot operation, and the choice between it and plain JAX."""
