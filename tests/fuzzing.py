"""How long the parsers are fuzzed."""

import os

#: Multiplies the number of examples, for a longer run.
EFFORT = int(os.environ.get("NETMIG_FUZZ_EFFORT", 1))
