from shadowband.cli import main

main()
