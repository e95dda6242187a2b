"""I3TFP: PCEs tell their neighbours, in aggregate, what can be reached through them."""
