"""What the reports and pictures of the commands and analyses share."""
