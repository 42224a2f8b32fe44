from scsakit.cli import main

main()
