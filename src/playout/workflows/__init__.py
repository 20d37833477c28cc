"""What the command, the service and Python share."""
