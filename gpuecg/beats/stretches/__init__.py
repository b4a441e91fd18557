"""A second look, at the signal itself, wherever the patient's usual beats cease."""
