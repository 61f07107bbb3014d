"""The one reader that every table goes through, whatever its format and however it was saved."""
