"""Arguments and printing, nothing else. JAX is imported inside the commands, so that --help is quick."""
