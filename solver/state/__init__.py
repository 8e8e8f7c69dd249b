"""What one solve knows: its problem, the score that ranks solutions, the best one so far, and the bounds."""
