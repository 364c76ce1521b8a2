"""What a search that found nothing amounts to: a pass, a suspect, or no verdict."""
