from probeplan.cli import main

main()
