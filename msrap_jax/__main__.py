from msrap_jax.cli.main import main

main()
