"""What the run of beats shows: premature beats, fibrillation and sinus rhythm."""
