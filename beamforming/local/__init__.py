"""Local beams from mean gains."""
