from sympatry.cli import main

main()
