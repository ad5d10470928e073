from feml_zoo.cli.main import main

raise SystemExit(main())
