"""Plans and flights for people: the web page, figures and tables."""
