from mortality_models.cli import main

main()
