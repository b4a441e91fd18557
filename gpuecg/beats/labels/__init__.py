"""What kind each beat is, from its shape in every lead and from the rhythm."""
