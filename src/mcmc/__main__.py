from mcmc.cli import main

main()
