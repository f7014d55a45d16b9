import sys

from stringnet.deploy.cli.program import main

sys.exit(main())
