from linemix.cli import main

main()
