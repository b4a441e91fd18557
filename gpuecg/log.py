"""The one logger. The command shows its messages; a program configures it as any other."""

import logging

log = logging.getLogger("gpuecg")
