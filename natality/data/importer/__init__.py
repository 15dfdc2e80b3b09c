"""From publishers' tables to a Dataset."""
