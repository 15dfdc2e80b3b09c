"""Write folders safely: complete or absent, and never at the cost of a file of the user's."""
