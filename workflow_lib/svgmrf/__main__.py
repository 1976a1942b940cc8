from svgmrf.cli import main

raise SystemExit(main())
