"""PCEP (RFC 5440 and extensions): the codec and the session state machine, without I/O."""
