import sys

from stringnet.deploy.cli import main

sys.exit(main())
