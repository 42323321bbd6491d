"""`python -m compartmental`."""

from compartmental.cli.main import main

raise SystemExit(main())
