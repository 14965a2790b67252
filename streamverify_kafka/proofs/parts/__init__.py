"""What those provers share."""
