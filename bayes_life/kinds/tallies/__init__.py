"""What trials and counts share: each row is a number of failures. It is no kind of its own."""
