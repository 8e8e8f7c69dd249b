"""How much of the wished rates fits. To reserve a peak is to admit traffic at a higher rate, so both are done alike."""
