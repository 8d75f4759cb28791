"""What every Django app here shares: database guards, formats, commands. No models."""
