"""Where there may be a beat, in each lead and in all of them together."""
