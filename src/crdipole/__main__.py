"""`python -m crdipole` is the command `crdipole`."""

from crdipole.cli import main

raise SystemExit(main())
