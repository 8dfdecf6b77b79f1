from symbolic_polling.cli.main import main

main()
