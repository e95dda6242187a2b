from pce_app.cli.main import main

main()
