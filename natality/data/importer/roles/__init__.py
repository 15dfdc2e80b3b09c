"""What each table becomes: people, death rates, birth rates and migrants."""
