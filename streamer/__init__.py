"""The service and its command line. Its Python modules are private; its commands and topics are public."""
